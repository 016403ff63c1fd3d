// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Guarded stack memory, straight from the kernel.

#ifndef WEFT_SRC_STACK_MEMORY_H
#define WEFT_SRC_STACK_MEMORY_H

#include <cstddef>

namespace weft::detail {

// A larger guard would cost no memory, but it spreads stacks over more page
// tables: 64 KiB doubled the cost of a switch among 10,000 fibers.
inline constexpr std::size_t guard_size = std::size_t{32} * 1024;

// The usable part of a stack. Its guard lies below `bottom`.
struct stack_memory {
  std::byte* bottom;
  std::size_t size;

  [[nodiscard]] std::byte* top() const noexcept { return bottom + size; }
};

// At least `size` bytes, committed as they are touched. On failure `bottom` is
// null, and errno is ENOMEM, or EAGAIN at the limit vm.max_map_count.
stack_memory map_stack(std::size_t size) noexcept;
void unmap_stack(stack_memory stack) noexcept;

} // namespace weft::detail

#endif // WEFT_SRC_STACK_MEMORY_H
