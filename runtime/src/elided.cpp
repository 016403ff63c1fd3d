// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// An elided fiber runs in its maker's frame, but the functions that it calls
// must still find a whole stack, and the fiber's own exception state. Compiled
// code borrows both here, at the first such call. See docs/elision.md.

#include "fiber_header.h"
#include "keep_errno.h"
#include "process.h"

#include <utility>
#include <weft/detail/interface_abi.hpp>

namespace weft::detail {

// All zeros at first. llvm-pass/FiberABI.h is the compiler's side.
struct loan {
  // If this points at an empty state, the next call may go straight to `top`.
  const exception_state* tested;
  header* top;
  // The fiber's, or during one of its calls the maker's.
  exception_state parked;
};
static_assert(sizeof(loan) == 32);

// Returns the stack pointer for the call, which is `here` if there is no stack.
void* begin_lent_call(loan& own, void* here) noexcept
    WEFT_DETAIL_SYMBOL(begin_lent_call);
void end_lent_call(loan& own) noexcept WEFT_DETAIL_SYMBOL(end_lent_call);
// For a loan that has a stack, when its fiber ends.
void end_loan(loan& own) noexcept WEFT_DETAIL_SYMBOL(end_loan);

// A sanitizer takes each stack for another fiber's. Valgrind need only know of
// the thread's own.
static bool may_change_stacks() noexcept {
  if (!switches_are_watched())
    return true;
  process().current_tools();
  return tools::is_under_valgrind();
}

void* begin_lent_call(loan& own, void* here) noexcept {
  std::swap(own.parked, *current_thread().exceptions);
  if (own.top == nullptr && may_change_stacks()) {
    const keep_errno unchanged;
    own.top =
        static_cast<header*>(create_unwindable_fiber(nullptr, 0, 1).handle);
  }
  return own.top != nullptr ? own.top : here;
}

void end_lent_call(loan& own) noexcept {
  const thread_state& thread = current_thread();
  std::swap(own.parked, *thread.exceptions);
  const bool is_plain = own.top != nullptr && own.parked.caught == nullptr &&
                        own.parked.uncaught == 0;
  own.tested = is_plain ? thread.tested : nullptr;
}

void end_loan(loan& own) noexcept {
  // A continuation that was suspended on this stack unwinds on in the maker.
  for (pending_drop* d = find_interfaces().newest_drop; d != nullptr;
       d = d->older)
    if (own.top->stack.holds(d->victim))
      d->victim = __builtin_frame_address(0);
  destroy_fiber(own.top + 1);
}

} // namespace weft::detail
