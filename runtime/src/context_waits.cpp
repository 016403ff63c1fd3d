// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "context_waits.h"

#include "process.h"
#include "quiet_mutex.h"

#include <algorithm>
#include <utility>
#include <weft/context.h>

namespace weft::detail {

// A hash table by the block of addresses that holds the stack pointer. Its
// chains run through next_free, which the wait list needs only in free entries.
struct context_waits {
  static constexpr std::size_t block_size = std::size_t{64} << 10;
  static constexpr std::size_t chain_count = 8191;

  quiet_mutex* lock;
  waiter** chains;

  static std::uintptr_t block_of(const void* address) {
    return reinterpret_cast<std::uintptr_t>(address) / block_size;
  }
  [[nodiscard]] waiter*& chain(std::uintptr_t block) const {
    return chains[block % chain_count];
  }
};

namespace {

constinit quiet_mutex own_lock;
waiter* own_chains[context_waits::chain_count];
constexpr context_waits own_table{&own_lock, own_chains};

[[gnu::constructor(101)]] void prepare() { hold_across_fork<own_lock>(); }

// That of the first copy of the runtime to need one.
const context_waits& shared_table() {
  const context_waits* known = extras().waits.load();
  if (known == nullptr &&
      extras().waits.compare_exchange_strong(known, &own_table))
    return own_table;
  return *known;
}

template <class Test>
void end_waits(const context_waits& table, std::uintptr_t block,
               Test has_ended) {
  waiter* ended = nullptr;
  table.lock->lock();
  for (waiter** link = &table.chain(block); *link != nullptr;) {
    waiter* const entry = *link;
    if (has_ended(entry))
      *link = std::exchange(entry->next_free, std::exchange(ended, entry));
    else
      link = &entry->next_free;
  }
  // A fork takes this lock and the wait list's in either order.
  table.lock->unlock();
  while (ended != nullptr)
    end_wait(std::exchange(ended, ended->next_free));
}

} // namespace

void end_waits_on(stack_memory stack) noexcept {
  const context_waits* const table = extras().waits.load();
  if (table == nullptr)
    return;
  const std::uintptr_t first = context_waits::block_of(stack.bottom);
  const std::uintptr_t last = std::min(context_waits::block_of(stack.top()),
                                       first + context_waits::chain_count - 1);
  for (std::uintptr_t block = first; block <= last; ++block)
    end_waits(*table, block, [&](const waiter* entry) {
      return stack.holds(entry->stack_pointer);
    });
}

} // namespace weft::detail

using namespace weft::detail;

void* weft_detail_adopt_wait(void* token) noexcept {
  auto* const entry = static_cast<waiter*>(token);
  if (entry == nullptr)
    return nullptr;
  const context_waits& table = shared_table();
  const std::lock_guard guard(*table.lock);
  entry->next_free = std::exchange(
      table.chain(context_waits::block_of(entry->stack_pointer)), entry);
  return entry;
}

// The entry is gone already if the fiber's stack was copied away and used for
// another context meanwhile.
void weft_detail_end_wait(void* token) noexcept {
  if (const auto* const own = static_cast<const waiter*>(token))
    end_waits(shared_table(), context_waits::block_of(own->stack_pointer),
              [&](const waiter* entry) { return entry == own; });
}
