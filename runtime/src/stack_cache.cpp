// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "stack_cache.h"

#include "memory_limits.h"
#include "process.h"
#include "thread_exit.h"

#include <algorithm>

namespace weft::detail {

void stack_cache::give_slowly(stack_memory stack, std::size_t size,
                              void* scratch) noexcept {
  if (make_room(size))
    push(stack, scratch);
  else
    free_stack(stack);
}

// The cache starts over when it is first used, and when the default changes.
bool stack_cache::make_room(std::size_t size) noexcept {
  default_size_ = &process().default_stack_size;
  if (is_closed_ || size == size_ || size != *default_size_ ||
      !at_thread_exit<[] { cached_stacks.close(); }>())
    return false;
  drain();
  size_ = size;
  // Other threads cannot take these back when they run short.
  room_ = std::min(capacity_in_bytes, current_limits().tightest / 8) /
          stack_pool::footprint(size);
  return room_ != 0;
}

bool stack_cache::drain() noexcept {
  const bool had_any = first_ != nullptr;
  while (first_ != nullptr)
    free_stack(pop());
  return had_any;
}

void stack_cache::close() noexcept {
  drain();
  room_ = 0;
  is_closed_ = true;
}

} // namespace weft::detail
