// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "stack_cache.h"

#include "process.h"
#include "thread_exit.h"

namespace weft::detail {

// The cache starts over when it is first used, and when the default changes.
bool stack_cache::make_room(std::size_t size) noexcept {
  default_size_ = &process().default_stack_size;
  if (is_closed_ || size == size_ || size != *default_size_ ||
      !at_thread_exit<[] { cached_stacks.close(); }>())
    return false;
  while (first_ != nullptr)
    free_stack(pop());
  size_ = size;
  room_ = capacity_in_bytes / size;
  return room_ != 0;
}

void stack_cache::close() noexcept {
  while (first_ != nullptr)
    free_stack(pop());
  room_ = 0;
  is_closed_ = true;
}

} // namespace weft::detail
