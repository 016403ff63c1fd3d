// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#ifndef WEFT_SRC_EXCEPTIONS_H
#define WEFT_SRC_EXCEPTIONS_H

#include "abi.h"

namespace weft::detail {

// A new thread's switches and steps test this dummy state, so the first of each
// takes the slow path, which sets the thread up. Each file has its own copy.
constexpr exception_state never_empty{nullptr, 1};

// What the runtime wants of the C++ library. A C program has none, until it
// loads a copy of the runtime that was linked with one.
struct cxx_library {
  // The state that the calling thread's switches keep per fiber. It lasts as
  // long as the thread.
  exception_state* (*exceptions_of_thread)() noexcept;
  void (*terminate)() noexcept; // Null if a static link has left it out.
};

// Null if there is none yet.
const cxx_library* find_cxx_library() noexcept;

} // namespace weft::detail

#endif // WEFT_SRC_EXCEPTIONS_H
