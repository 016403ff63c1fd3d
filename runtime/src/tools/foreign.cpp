// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Finds out which foreign fibers have ended, since nobody says so.
//
// A fiber has ended if its mark has been freed, unmapped or overwritten. All
// marks are looked at each time the list has doubled. So it stays in proportion
// to the stacks that exist, for a constant cost per fiber.

#include "../address_tree.h"
#include "../quiet_mutex.h"
#include "fiber.h"

#include <cstdlib>
#include <utility>

extern "C" [[gnu::weak, gnu::visibility("default")]] const void*
__sanitizer_get_allocated_begin(const void*);

namespace weft::detail::tools::foreign {
namespace {

constexpr std::size_t slack = 8;

constinit quiet_mutex lock;
fiber* first = nullptr;
constinit address_tree<by_mark> marks;
std::size_t count = 0;
std::size_t count_of_next_sweep = slack;

// This call wakes nobody, but has the kernel compare the low half of `word`.
// Returns 0 if it is equal, EAGAIN if not, and EFAULT if it cannot be read.
int compare_safely(const void* word, std::uintptr_t value) {
  return syscall(SYS_futex, word, FUTEX_CMP_REQUEUE_PRIVATE, 0, 0L, word,
                 static_cast<std::uint32_t>(value)) < 0
             ? errno
             : 0;
}

// Another thread may unmap the stack at any time.
bool has_lost_its_mark(const fiber& f) {
  const int result =
      compare_safely(static_cast<void*>(f.foreign.mark), number(&f));
  return result == EAGAIN || result == EFAULT;
}

bool is_on_heap(const fiber& f) {
  return lsan::is_present() && __sanitizer_get_allocated_begin != nullptr &&
         __sanitizer_get_allocated_begin(f.foreign.mark) != nullptr;
}

bool has_ended(const fiber& f) {
  return (asan::is_present() && red_zones::is_freed(f.foreign.mark)) ||
         valgrind::is_invalid(f.foreign.mark) || has_lost_its_mark(f);
}

void unlist(fiber& f) {
  *f.foreign.link = f.foreign.next;
  if (f.foreign.next != nullptr)
    f.foreign.next->foreign.link = f.foreign.link;
  marks.erase(&f.foreign.node);
  --count;
}

// Returns the fibers that it has taken off the list.
fiber* sweep(bool (*is_dead)(const fiber&)) {
  fiber* ended = nullptr;
  for (fiber* next = first; next != nullptr;) {
    fiber& f = *std::exchange(next, next->foreign.next);
    if (is_dead(f)) {
      unlist(f);
      f.foreign.next = std::exchange(ended, &f);
    }
  }
  count_of_next_sweep = 2 * count + slack;
  return ended;
}

void forget_all(fiber* ended) {
  while (ended != nullptr)
    forget(std::exchange(ended, ended->foreign.next));
}

// What the last few fibers left on their stacks would hide leaks. The allocator
// is asked only now, since that can race with another thread that frees.
void sweep_before_leak_check() {
  lock.lock();
  fiber* const ended = sweep([](const fiber& f) {
    return has_ended(f) || (f.foreign.is_on_heap && !is_on_heap(f));
  });
  lock.unlock();
  forget_all(ended);
}

[[gnu::constructor(101)]] void prepare() {
  if (are_present())
    hold_across_fork<lock>();
  if (lsan::is_present())
    std::atexit(sweep_before_leak_check);
}

} // namespace

void add(fiber& fresh) noexcept {
  fresh.foreign.is_on_heap = is_on_heap(fresh);
  fresh.foreign.node = {static_cast<void*>(fresh.foreign.mark), &fresh};
  lock.lock();
  marks.insert(&fresh.foreign.node);
  fresh.foreign.link = &first;
  fresh.foreign.next = std::exchange(first, &fresh);
  if (fresh.foreign.next != nullptr)
    fresh.foreign.next->foreign.link = &fresh.foreign.next;
  fiber* const ended =
      ++count >= count_of_next_sweep ? sweep(has_ended) : nullptr;
  lock.unlock();
  forget_all(ended);
}

void remove(fiber& ended) noexcept {
  const std::lock_guard guard(lock);
  unlist(ended);
}

bool is_readable(const boost_record* record) noexcept {
  constexpr std::uintptr_t alignment = 256;
  if (number(record) % alignment != 0)
    return false;
  const int result = compare_safely(record, 0);
  return result == 0 || result == EAGAIN;
}

fiber* take(fiber** mark) noexcept {
  const std::lock_guard guard(lock);
  const by_mark* const found = marks.find(static_cast<void*>(mark));
  if (found == nullptr)
    return nullptr;
  unlist(*found->owner);
  return found->owner;
}

} // namespace weft::detail::tools::foreign
