// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What all copies of the runtime in one process share.
//
// Each shared library may link its own copy, and dlopen or a version script
// keeps their symbols apart. So each copy marks its object with an ELF note,
// and all use the state of the first object that has one.

#ifndef WEFT_SRC_PROCESS_H
#define WEFT_SRC_PROCESS_H

#include <cstdint>

namespace weft::detail {

// Part of the ABI: copies from different releases meet here.
struct process_state {
  std::uint64_t (*thread_identity)() noexcept;
};

process_state& process() noexcept;

} // namespace weft::detail

#endif // WEFT_SRC_PROCESS_H
