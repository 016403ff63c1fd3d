// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Where in the address space the program has supplied stacks of its own. One of
// those may lie inside another stack, so an address alone cannot identify it.

#ifndef WEFT_SRC_EXPLICIT_STACKS_H
#define WEFT_SRC_EXPLICIT_STACKS_H

#include "process.h"

namespace weft::detail {

inline void note_explicit_stack(stack_memory stack) noexcept {
  constexpr auto relaxed = std::memory_order_relaxed;
  process_extras& shared = extras();
  std::byte* lowest = shared.lowest_explicit.load(relaxed);
  std::byte* highest = shared.highest_explicit.load(relaxed);
  if ((stack.bottom >= lowest && stack.top() <= highest) ||
      stack_pool::is_whole_stack(stack))
    return;
  while ((lowest == nullptr || stack.bottom < lowest) &&
         !shared.lowest_explicit.compare_exchange_weak(lowest, stack.bottom))
    ;
  while (stack.top() > highest &&
         !shared.highest_explicit.compare_exchange_weak(highest, stack.top()))
    ;
}

inline bool may_be_on_explicit_stack(const std::byte* address) noexcept {
  const process_extras& shared = extras();
  return address >= shared.lowest_explicit && address < shared.highest_explicit;
}

} // namespace weft::detail

#endif // WEFT_SRC_EXPLICIT_STACKS_H
