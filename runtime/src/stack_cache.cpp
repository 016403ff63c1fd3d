// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "stack_cache.h"

#include "memory_limits.h"
#include "process.h"
#include "thread_exit.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace weft::detail {

bool stack_list::drain() noexcept {
  const bool had_any = !is_empty();
  while (!is_empty())
    free_stack(pop());
  return had_any;
}

bool stack_shelf::clear() noexcept {
  if (!try_lock())
    return false;
  stack_list taken = std::exchange(stacks, {});
  unlock();
  return taken.drain();
}

void stack_cache::give_slowly(stack_memory stack, std::size_t size,
                              void* scratch) noexcept {
  if (size != own_.size() && !is_closed_ &&
      size == process().default_stack_size &&
      at_thread_exit<[] { cached_stacks.close(); }>())
    start_over(size);
  if (own_.accepts(size))
    own_.push(stack, scratch);
  else if (size != own_.size() || !give_to_shelf(stack, scratch))
    free_stack(stack);
}

bool stack_cache::give_to_shelf(stack_memory stack, void* scratch) noexcept {
  if (shelf_ == nullptr || !shelf_->try_lock())
    return false;
  stack_list& stacks = shelf_->stacks;
  stack_list outdated;
  if (stacks.size() != size())
    outdated = std::exchange(stacks, {size(), capacity_});
  const bool has_room = stacks.accepts(size());
  if (has_room)
    stacks.push(stack, scratch);
  shelf_->unlock();
  outdated.drain();
  return has_room;
}

// When the cache is first used, and when the default changes.
void stack_cache::start_over(std::size_t size) noexcept {
  drain();
  default_size_ = &process().default_stack_size;
  const std::size_t limit = current_limits().tightest;
  if (auto& [all, taken] = *extras().shelves;
      limit != SIZE_MAX && shelf_ == nullptr)
    shelf_ = &all[taken++ % std::size(all)];
  // Under a memory limit the cache is kept small, since malloc cannot take its
  // stacks back.
  capacity_ =
      std::min(capacity_in_bytes, limit / 8) / stack_pool::footprint(size);
  own_ = {size, shelf_ == nullptr ? capacity_ : 0};
}

bool stack_cache::reclaim() noexcept {
  bool had_any = own_.drain();
  for (stack_shelf& shelf : extras().shelves->all)
    had_any |= shelf.clear();
  return had_any;
}

void stack_cache::drain() noexcept {
  own_.drain();
  if (shelf_ != nullptr)
    shelf_->clear();
}

void stack_cache::close() noexcept {
  drain();
  *this = {};
  is_closed_ = true;
}

} // namespace weft::detail
