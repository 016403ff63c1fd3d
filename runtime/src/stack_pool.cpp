// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Stacks of one size are cut from slabs, each a single mapping:
//
//   guard | stack | footer, stagger | guard | stack | footer, stagger | ...
//
// A freed stack gives its pages back at once, and a slab goes with its last
// stack. Unmapping single stacks would split mappings without limit. A new slab
// is as large as the others of its size together, so few slots lie idle.

#include "stack_pool.h"

#include "address_tree.h"
#include "guard.h"
#include "memory_limits.h"
#include "quiet_mutex.h"
#include "tools.h"

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstdlib>
#include <new>
#include <poll.h>
#include <sys/mman.h>
#include <unistd.h>

namespace weft::detail::stack_pool {
namespace {

// A larger guard would cost no memory, but it spreads stacks over more page
// tables: 64 KiB doubled the cost of a switch among 10,000 fibers.
// llvm-pass/CodeGen/Probes.h relies on this size.
constexpr std::size_t min_guard_size = std::size_t{32} << 10;
constexpr std::size_t max_slab_size = std::size_t{20} << 20;
constexpr std::size_t max_slots = 64;

// A quarter of the usual vm.max_map_count.
constexpr std::size_t affordable_slabs = 16384;

// gdb's gcore gives up on a mapping at its first guard region, so the first few
// stacks get guard mappings, and a program with few fibers dumps whole.
constexpr std::size_t stacks_with_guard_mappings = 256;

// Stack tops that share a page offset compete for the same cache sets.
// Neighbours get neighbouring offsets, which keeps the stride regular for the
// prefetcher. Stopping at half a page lets a shallow fiber touch only one.
constexpr std::size_t cache_line = 64;
constexpr std::size_t stagger_steps = 32;

struct slab;

// Doubly linked through the address of the pointer that leads here.
struct link {
  slab* next = nullptr;
  slab** source = nullptr;
};

struct slab {
  std::byte* base;
  std::size_t guard, stride, slots, requested_size, first_step;
  bool wants_guard_mappings;
  std::uint64_t used = 0, guarded = 0; // One bit for each slot.
  link in_open = {};
  slab *lower = nullptr, *higher = nullptr;

  // Slots run downwards, as the kernel places successive slabs.
  [[nodiscard]] std::byte* guard_of(std::size_t slot) const {
    return base + (slots - 1 - slot) * stride;
  }
  [[nodiscard]] std::size_t slot_of(const void* address) const {
    return slots - 1 - (static_cast<const std::byte*>(address) - base) / stride;
  }
  [[nodiscard]] stack_memory stack_of(std::size_t slot) const {
    return {guard_of(slot) + guard,
            stride - guard -
                ((first_step + slot) % stagger_steps + 1) * cache_line};
  }
  [[nodiscard]] bool holds(const void* address) const {
    return address >= base && address < base + slots * stride;
  }
  [[nodiscard]] bool is_full() const {
    return std::popcount(used) == static_cast<int>(slots);
  }
};

// Lies just above each stack.
struct footer {
  slab* owner;
  std::uintptr_t seal;
};

std::uintptr_t seal_of(stack_memory stack) {
  return ~reinterpret_cast<std::uintptr_t>(stack.bottom);
}

constinit quiet_mutex lock;
constinit address_tree<slab> all_slabs;
slab* open_slabs = nullptr; // Those with a free slot.
std::size_t guard_mapping_slots = 0;

// How many slots exist of one size. This is a hash table's bucket; if another
// size lands in it, the count starts again from zero.
struct tally {
  std::size_t size, slots;
};
tally tallies[64];

std::size_t& slots_of_size(std::size_t size) {
  tally& entry = tallies[size * 0x9e3779b97f4a7c15 >> 58];
  if (entry.size != size)
    entry = {size, 0};
  return entry.slots;
}

[[gnu::constructor(101)]] void prepare() { hold_across_fork<lock>(); }

void open(slab* s) {
  s->in_open = {open_slabs, &open_slabs};
  if (open_slabs != nullptr)
    open_slabs->in_open.source = &s->in_open.next;
  open_slabs = s;
}

void close(slab* s) {
  const auto [next, source] = s->in_open;
  *source = next;
  if (next != nullptr)
    next->in_open.source = source;
}

std::size_t page_size() {
  return static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
}
std::size_t guard_size() { return std::max(min_guard_size, page_size()); }

// An idle slot must not use up a limit that another stack would fit under.
// So slabs are only as large as it takes for few enough to fill the limit.
std::size_t choose_slots(std::size_t existing, std::size_t stride) {
  const std::size_t wanted =
      std::min({existing, max_slots, max_slab_size / stride});
  if (wanted <= 1)
    return 1;
  const memory_limits limits = current_limits();
  if (limits.locks_new_mappings)
    return 1;
  return std::clamp(limits.tightest / affordable_slabs / stride, std::size_t{1},
                    wanted);
}

void* map(std::size_t bytes) {
  return mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
              MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
}

// A slab with one stack keeps its description in the spare bytes above that
// stack, so that it needs no malloc. Not under a leak checker, which would not
// follow pointers from there.
bool describes_itself(std::size_t slots) {
  static_assert(sizeof(footer) + sizeof(slab) <= 2 * cache_line);
  return slots == 1 && !tools::are_present();
}

// Null if the memory or a description cannot be had.
slab* map_slots(std::size_t size, std::size_t slots, std::size_t first_step) {
  const std::size_t stride = footprint(size);
  void* const base = map(slots * stride);
  if (base == MAP_FAILED)
    return nullptr;
  madvise(base, slots * stride, MADV_NOHUGEPAGE);
  void* memory = static_cast<std::byte*>(base) + stride - sizeof(slab);
  if (describes_itself(slots))
    first_step += first_step % stagger_steps == 0;
  else
    memory = std::malloc(sizeof(slab));
  if (memory == nullptr) {
    munmap(base, slots * stride);
    return nullptr;
  }
  return ::new (memory) slab{static_cast<std::byte*>(base),
                             guard_size(),
                             stride,
                             slots,
                             size,
                             first_step,
                             false};
}

slab* map_slab(std::size_t size) {
  const std::size_t existing = [&] {
    const std::lock_guard guard(lock);
    return slots_of_size(size);
  }();
  const std::size_t slots = choose_slots(existing, footprint(size));
  slab* fresh = map_slots(size, slots, existing);
  if (fresh == nullptr && slots != 1)
    fresh = map_slots(size, 1, existing);
  if (fresh == nullptr)
    errno = is_at_mapping_limit() ? EAGAIN : ENOMEM;
  return fresh;
}

struct reservation {
  slab* owner;
  std::size_t slot;
  bool has_guard;
};

// Takes a slot from `fresh`, which joins the pool, or else from any slab.
reservation reserve(std::size_t size, slab* fresh) {
  const std::lock_guard guard(lock);
  if (fresh != nullptr) {
    // Valgrind does not know guard regions, and would fault on reading one.
    fresh->wants_guard_mappings =
        guard_mapping_slots < stacks_with_guard_mappings ||
        tools::is_under_valgrind();
    guard_mapping_slots += fresh->wants_guard_mappings ? fresh->slots : 0;
    slots_of_size(size) += fresh->slots;
    tools::release(fresh);
    all_slabs.insert(fresh);
    open(fresh);
  }
  slab* s = open_slabs;
  while (s != nullptr && s->requested_size != size)
    s = s->in_open.next;
  if (s == nullptr)
    return {};

  const std::size_t slot = std::countr_one(s->used);
  s->used |= std::uint64_t{1} << slot;
  if (s->is_full())
    close(s);
  return {s, slot, (s->guarded >> slot & 1) != 0};
}

void release(reservation r) {
  slab* const s = r.owner;
  {
    const std::lock_guard guard(lock);
    if (s->is_full())
      open(s);
    s->used &= ~(std::uint64_t{1} << r.slot);
    s->guarded |= std::uint64_t{r.has_guard} << r.slot;
    if (s->used != 0)
      return;
    close(s);
    all_slabs.erase(s);
    guard_mapping_slots -= s->wants_guard_mappings ? s->slots : 0;
    std::size_t& of_size = slots_of_size(s->requested_size);
    of_size -= std::min(of_size, s->slots);
  }
  const bool is_on_heap = !describes_itself(s->slots);
  munmap(s->base, s->slots * s->stride);
  if (is_on_heap) {
    tools::acquire(s);
    std::free(s);
  }
}

bool install_guard(const slab& s, std::size_t slot) {
  std::byte* const start = s.guard_of(slot);
  return (s.wants_guard_mappings && install_guard_mapping(start, s.guard)) ||
         install_guard_region(start, s.guard) ||
         install_guard_mapping(start, s.guard);
}

location find_unlocked(const void* address) {
  const slab* const s = all_slabs.find(address);
  if (s == nullptr)
    return {};
  return {s->stack_of(s->slot_of(address)), s->requested_size};
}

} // namespace

std::size_t footprint(std::size_t size) noexcept {
  const std::size_t page = page_size();
  const std::size_t bounded = std::min(size, SIZE_MAX / 2);
  return guard_size() +
         (bounded + spare_bytes + stagger_steps * cache_line + page - 1) /
             page * page;
}

stack_memory allocate(std::size_t size) noexcept {
  keep_errno kept;
  reservation r = reserve(size, nullptr);
  if (r.owner == nullptr) {
    slab* const fresh = map_slab(size);
    if (fresh == nullptr) {
      kept.value = errno;
      return {};
    }
    r = reserve(size, fresh);
  }
  if (!r.has_guard && !install_guard(*r.owner, r.slot)) {
    release(r);
    kept.value = EAGAIN;
    return {};
  }
  const stack_memory stack = r.owner->stack_of(r.slot);
  ::new (stack.top()) footer{r.owner, seal_of(stack)};
  tools::acquire(stack.bottom);
  return stack;
}

void free(stack_memory stack) noexcept {
  const keep_errno kept;
  tools::release(stack.bottom);
  slab* const s = reinterpret_cast<footer*>(stack.top())->owner;
  const std::size_t slot = s->slot_of(stack.bottom);
  // A slab of one is about to be unmapped. In others, locked pages refuse to
  // go, but must still read as zeros.
  if (s->slots != 1 &&
      madvise(stack.bottom, s->stride - s->guard, MADV_DONTNEED) != 0)
    std::fill_n(stack.bottom, stack.size, std::byte{});
  release({s, slot, true});
}

bool is_whole_stack(stack_memory stack) noexcept {
  // The first two tests keep the footer in the stack's last page, which exists.
  constexpr std::size_t page = 4096;
  return reinterpret_cast<std::uintptr_t>(stack.bottom) % page == 0 &&
         stack.size % page != 0 && stack.size % cache_line == 0 &&
         !tools::is_under_valgrind() &&
         reinterpret_cast<const footer*>(stack.top())->seal == seal_of(stack);
}

location find(const void* address) noexcept {
  const std::lock_guard guard(lock);
  return find_unlocked(address);
}

location find_in_handler(const void* address) noexcept {
  bool is_locked = lock.try_lock();
  for (int milliseconds = 0; !is_locked && milliseconds != 20; ++milliseconds) {
    poll(nullptr, 0, 1);
    is_locked = lock.try_lock();
  }
  const location found = find_unlocked(address);
  if (is_locked)
    lock.unlock();
  return found;
}

} // namespace weft::detail::stack_pool
