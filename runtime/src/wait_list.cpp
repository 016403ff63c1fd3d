// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "wait_list.h"

#include "process.h"
#include "quiet_mutex.h"

#include <sys/mman.h>
#include <utility>

namespace weft::detail {
namespace {

constinit quiet_mutex lock;
waiter* first_free = nullptr;

[[gnu::constructor(101)]] void prepare() { hold_across_fork<lock>(); }

// Not malloc, which wants more stack than a small fiber has.
void grow() {
  const keep_errno kept;
  void* const memory =
      mmap(nullptr, sizeof(waiter_block), PROT_READ | PROT_WRITE,
           MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED)
    return;
  auto* const block = static_cast<waiter_block*>(memory);
  for (waiter& entry : block->entries)
    entry.next_free = std::exchange(first_free, &entry);
  block->next = std::exchange(process().waiters, block);
}

} // namespace

waiter* wait_list::add(waiter where) noexcept {
  const std::lock_guard guard(lock);
  if (first_free == nullptr)
    grow();
  if (first_free == nullptr)
    return nullptr;
  waiter* const entry = std::exchange(first_free, first_free->next_free);
  *entry = where;
  return entry;
}

void wait_list::remove(waiter* entry) noexcept {
  const std::lock_guard guard(lock);
  *entry = {nullptr, nullptr, nullptr, std::exchange(first_free, entry)};
}

// This function has a frame pointer, so its caller's can be found.
#pragma GCC diagnostic ignored "-Wframe-address"
[[gnu::noinline]] void* begin_wait() noexcept {
  return process().add_waiter({__builtin_return_address(0),
                               __builtin_dwarf_cfa(),
                               __builtin_frame_address(1), nullptr});
}

void end_wait(void* token) noexcept {
  if (token != nullptr)
    process().remove_waiter(static_cast<waiter*>(token));
}

} // namespace weft::detail
