// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The drops of continuations that are under way on a thread.
//
// A continuation is only a handle, so there is no object in which to note that
// its fiber must end and who is waiting for that. The note lies in the frame of
// the one who waits, and a fiber finds its own by the address in it.

#ifndef WEFT_DETAIL_PENDING_DROP_HPP
#define WEFT_DETAIL_PENDING_DROP_HPP

#include <utility>
#include <weft/detail/unwind.hpp>

namespace weft::detail::inline weft_v2 {

// Every pending_drop is one of these.
struct counted_drop : pending_drop {
  unwinder ending{};
};

// A drop is matched with its fiber by stack address. But a fiber that is being
// dropped may make another on a local buffer, inside its own stack. So each
// fiber notes this number when it starts, and ignores the drops that began
// earlier.
[[gnu::noinline]] inline std::size_t count_drops() noexcept {
  return interfaces().drops_begun;
}

// One fiber, as the list knows it.
struct drop_target {
  void* storage;
  std::size_t earlier_drops;

  [[nodiscard]] bool is_victim_of(const pending_drop& drop) const noexcept {
    return drop.number >= earlier_drops && fiber_holds(storage, drop.victim);
  }

  // Removes its newest drop, and returns the dropper's handle, or null for
  // none.
  [[nodiscard]] WEFT_DETAIL_NEEDS_FIBER void* claim() const noexcept {
    pending_drop** link = &interfaces().newest_drop;
    while (*link != nullptr && !is_victim_of(**link))
      link = &(*link)->older;
    return *link == nullptr ? nullptr
                            : std::exchange(*link, (*link)->older)->dropper;
  }

  // A continuation may have been suspended on a generator's stack. The
  // unwinding then goes on where the generator's fiber ends.
  WEFT_DETAIL_NEEDS_FIBER void pass_on(void* successor) const noexcept {
    for (pending_drop* d = interfaces().newest_drop; d != nullptr; d = d->older)
      if (is_victim_of(*d))
        d->victim = successor;
  }
};

} // namespace weft::detail::inline weft_v2

#endif // WEFT_DETAIL_PENDING_DROP_HPP
