// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The memory of compact fibers. malloc would keep all that small blocks have
// ever taken, so they come from slabs of one size each, which go back to the
// kernel.

#include "block_pool.h"

#include "quiet_mutex.h"

#include <cstdint>
#include <cstdlib>
#include <new>
#include <sys/mman.h>
#include <utility>

namespace weft::detail::block_pool {
namespace {

constexpr std::size_t slab_size = std::size_t{256} << 10;
constexpr std::size_t largest_in_slab = slab_size / 8;

struct alignas(max_alignment) slab {
  // Those of the copy of the runtime that made it.
  quiet_mutex* lock;
  slab** list;
  // Among the slabs of its size that have room.
  slab* previous = nullptr;
  slab* next = nullptr;
  void* freed = nullptr;
  std::size_t touched = sizeof(slab);
  std::size_t in_use = 0;

  [[nodiscard]] bool is_full(std::size_t size) const noexcept {
    return freed == nullptr && touched + size > slab_size;
  }

  void enlist() noexcept {
    previous = nullptr;
    next = std::exchange(*list, this);
    if (next != nullptr)
      next->previous = this;
  }

  void delist() const noexcept {
    (previous != nullptr ? previous->next : *list) = next;
    if (next != nullptr)
      next->previous = previous;
  }
};

constinit quiet_mutex own_lock;
slab* with_room[largest_in_slab / granule + 1];
bool has_filled_one;

[[gnu::constructor(101)]] void prepare() { hold_across_fork<own_lock>(); }

// Aligned to its size, so that a block can find it.
void* map_slab() noexcept {
  void* const wide = mmap(nullptr, 2 * slab_size, PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (wide == MAP_FAILED)
    return nullptr;
  // The kernel maps downwards, and this lets it join each slab to the last.
  const std::size_t skipped =
      slab_size - reinterpret_cast<std::uintptr_t>(wide) % slab_size;
  std::byte* const start = static_cast<std::byte*>(wide) + skipped;
  const keep_errno kept;
  munmap(wide, skipped);
  if (skipped != slab_size)
    munmap(start + slab_size, slab_size - skipped);
  // One call costs less than a fault for each page. Linux has it from 5.14.
  constexpr int populate_write = 23;
  if (has_filled_one)
    madvise(start, slab_size, populate_write);
  return start;
}

} // namespace

void* allocate(std::size_t size) noexcept {
  if (size > largest_in_slab)
    return std::aligned_alloc(max_alignment,
                              (size + max_alignment - 1) & -max_alignment);
  const std::lock_guard guard(own_lock);
  slab*& first = with_room[size / granule];
  if (first == nullptr) {
    void* const memory = map_slab();
    if (memory == nullptr)
      return nullptr;
    (::new (memory) slab{&own_lock, &first})->enlist();
  }
  slab& from = *first;
  void* block = from.freed;
  if (block != nullptr)
    from.freed = *static_cast<void**>(block);
  else
    block = reinterpret_cast<std::byte*>(&from) +
            std::exchange(from.touched, from.touched + size);
  ++from.in_use;
  if (from.is_full(size)) {
    from.delist();
    has_filled_one = true;
  }
  return block;
}

void free(void* block, std::size_t size) noexcept {
  if (size > largest_in_slab)
    return std::free(block);
  slab& to = *reinterpret_cast<slab*>(reinterpret_cast<std::uintptr_t>(block) &
                                      -slab_size);
  const std::lock_guard guard(*to.lock);
  if (to.is_full(size))
    to.enlist();
  ::new (block) void*(std::exchange(to.freed, block));
  // The last slab stays, or one fiber after another would map one each.
  if (--to.in_use == 0 && (to.previous != nullptr || to.next != nullptr)) {
    to.delist();
    munmap(&to, slab_size);
  }
}

} // namespace weft::detail::block_pool
