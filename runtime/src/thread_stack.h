// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The stack that a thread was started with.

#ifndef WEFT_SRC_THREAD_STACK_H
#define WEFT_SRC_THREAD_STACK_H

#include "keep_errno.h"

#include <pthread.h>
#include <weft/detail/stack_abi.hpp>

namespace weft::detail {

// Null if the C library cannot tell, as for the main thread without /proc.
inline stack_memory stack_of_thread() noexcept {
  static constinit thread_local stack_memory known{};
  if (known.bottom != nullptr)
    return known;
  const keep_errno kept;
  pthread_attr_t attributes;
  if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
    void* bottom = nullptr;
    pthread_attr_getstack(&attributes, &bottom, &known.size);
    known.bottom = static_cast<std::byte*>(bottom);
    pthread_attr_destroy(&attributes);
  }
  return known;
}

} // namespace weft::detail

#endif // WEFT_SRC_THREAD_STACK_H
