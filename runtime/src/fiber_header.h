// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the runtime keeps at the top of each fiber's stack, below its storage.

#ifndef WEFT_SRC_FIBER_HEADER_H
#define WEFT_SRC_FIBER_HEADER_H

#include "abi.h"
#include "tools.h"
#include "wait_list.h"

#include <weft/detail/fiber_abi.hpp>

namespace weft::detail {

// Any other value of header::cached_size is a default size.
inline constexpr std::size_t not_ours = 0;
inline constexpr std::size_t not_cached = 1;

struct alignas(stack_alignment) header {
  record first;
  start_function start;
  tools::fiber* tools;
  stack_memory stack;
  std::size_t cached_size;
  waiter* listed;
};
static_assert(offsetof(header, start) == WEFT_HEADER_START &&
              offsetof(header, tools) == WEFT_HEADER_TOOLS &&
              offsetof(header, listed) == WEFT_HEADER_LISTED &&
              sizeof(header) == WEFT_HEADER_SIZE);

// What create_foreign_fiber() leaves to its caller.
inline constexpr std::size_t foreign_storage_size = 2 * sizeof(void*);

inline std::byte* place_storage(stack_memory stack, std::size_t size,
                                std::size_t alignment) {
  std::byte* const highest = stack.top() - size;
  return highest - (reinterpret_cast<std::uintptr_t>(highest) &
                    ((alignment - 1) | (stack_alignment - 1)));
}

inline header& header_of(void* storage) {
  return static_cast<header*>(storage)[-1];
}

} // namespace weft::detail

#endif // WEFT_SRC_FIBER_HEADER_H
