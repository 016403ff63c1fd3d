// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What <weft/stack.hpp> calls.

#include "memory_limits.h"
#include "process.h"
#include "stack_cache.h"

#include <algorithm>
#include <cerrno>

namespace weft::detail {

stack_memory allocate_stack(std::size_t size) noexcept {
  const int before = errno;
  const stack_memory stack = process().allocate_stack(size);
  if (stack.bottom != nullptr || !cached_stacks.reclaim())
    return stack;
  errno = before;
  return process().allocate_stack(size);
}

const char* why_no_stack(std::size_t size) noexcept {
  return describe_shortage(stack_pool::footprint(size));
}

void free_stack(stack_memory stack) noexcept { process().free_stack(stack); }

stack_memory find_stack(const void* address) noexcept {
  return process().find_stack(address).stack;
}

std::size_t measure_stack(stack_memory stack) noexcept {
  const std::byte* const lowest = std::find_if(
      stack.bottom, stack.top(), [](std::byte b) { return b != std::byte{}; });
  return stack.top() - lowest;
}

std::size_t default_stack_size(std::size_t size) noexcept {
  std::atomic<std::size_t>& current = process().default_stack_size;
  return size == 0 ? current.load() : current.exchange(size);
}

} // namespace weft::detail
