// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The process's guarded stacks. Reach them through process(), so that every
// copy of the runtime uses the same pool.

#ifndef WEFT_SRC_STACK_POOL_H
#define WEFT_SRC_STACK_POOL_H

#include <weft/detail/stack_abi.hpp>

namespace weft::detail::stack_pool {

// Each stack has at least this much more than was asked for.
inline constexpr std::size_t spare_bytes = 1024;

// The address space that a stack takes, with its guard. It never overflows.
std::size_t footprint(std::size_t size) noexcept;

stack_memory allocate(std::size_t size) noexcept;
void free(stack_memory stack) noexcept;

// Whether allocate() returned exactly this. It takes no lock.
bool is_whole_stack(stack_memory stack) noexcept;

struct location {
  stack_memory stack;
  std::size_t requested_size;
};

// The stack that `address` is in, or in the guard of.
location find(const void* address) noexcept;
// The same for a signal handler, whose own thread may hold the lock.
location find_in_handler(const void* address) noexcept;

} // namespace weft::detail::stack_pool

#endif // WEFT_SRC_STACK_POOL_H
