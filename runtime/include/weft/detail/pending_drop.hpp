// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The drops of continuations that are under way on a thread.
//
// A continuation is only a handle, so there is no object in which to note that
// its fiber must end and who is waiting for that. The note lies in the frame of
// the one who waits, and a fiber finds its own by the address in it.

#ifndef WEFT_DETAIL_PENDING_DROP_HPP
#define WEFT_DETAIL_PENDING_DROP_HPP

#include <weft/detail/unwind.hpp>

namespace weft::detail::inline weft_v2 {

struct pending_drop {
  const void* victim; // An address on the stack that is being unwound.
  void* dropper = nullptr;
  pending_drop* older = nullptr;
  unwinder rounds{};
};

// Removes the newest drop of the fiber that has `storage`, and returns the
// handle of its dropper, or null if there is none.
[[gnu::cold]] inline void* claim_drop(void* storage) noexcept {
  const stack_memory stack = stack_of_fiber(storage);
  pending_drop** link = &interfaces().newest_drop;
  while (*link != nullptr && !stack.holds((*link)->victim))
    link = &(*link)->older;
  pending_drop* const found = *link;
  if (found == nullptr)
    return nullptr;
  *link = found->older;
  return found->dropper;
}

// A continuation may have been suspended on a generator's stack. The unwinding
// then goes on where the generator's fiber ends.
[[gnu::cold]] inline void pass_drops_on(void* storage,
                                        void* successor) noexcept {
  const stack_memory stack = stack_of_fiber(storage);
  for (pending_drop* d = interfaces().newest_drop; d != nullptr; d = d->older)
    if (stack.holds(d->victim))
      d->victim = successor;
}

} // namespace weft::detail::inline weft_v2

#endif // WEFT_DETAIL_PENDING_DROP_HPP
