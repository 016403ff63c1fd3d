// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Finds the stack in use. A switch records nothing, so this works back from the
// stack pointer.

#include "explicit_stacks.h"
#include "fiber_header.h"
#include "thread_stack.h"

#include <csignal>
#include <cstring>
#include <unwind.h>

namespace weft::detail {
namespace {

// A fiber's outermost frame is weft_start's, in whichever copy of the runtime
// made it. That frame's stack pointer is the address of the fiber's header.
stack_memory stack_of_outermost_frame() {
  struct frame {
    std::uintptr_t function, stack_pointer;
  } last{};
  _Unwind_Backtrace(
      [](_Unwind_Context* context, void* result) {
        if (_Unwind_GetIP(context) != 0)
          *static_cast<frame*>(result) = {_Unwind_GetRegionStart(context),
                                          _Unwind_GetCFA(context)};
        return _URC_NO_REASON;
      },
      &last);
  // Above another kind of outermost frame there may be nothing to read.
  constexpr std::size_t same_in_every_copy = 8;
  if (last.function == 0 ||
      std::memcmp(reinterpret_cast<const void*>(last.function),
                  reinterpret_cast<const void*>(weft_start),
                  same_in_every_copy) != 0)
    return {};
  const auto* const h = reinterpret_cast<const header*>(last.stack_pointer);
  return h->stack.holds(h) ? h->stack : stack_memory{};
}

stack_memory signal_stack_in_use() {
  stack_t alternate{};
  if (sigaltstack(nullptr, &alternate) != 0 ||
      (alternate.ss_flags & SS_ONSTACK) == 0)
    return {};
  return {static_cast<std::byte*>(alternate.ss_sp), alternate.ss_size};
}

} // namespace

stack_memory current_stack() noexcept {
  const auto* const here = static_cast<std::byte*>(__builtin_frame_address(0));
  const bool may_be_nested = may_be_on_explicit_stack(here);
  if (may_be_nested)
    if (const stack_memory own = stack_of_outermost_frame(); own.holds(here))
      return own;
  if (const stack_memory alternate = signal_stack_in_use();
      alternate.holds(here))
    return alternate;
  if (const stack_memory guarded = find_stack(here); guarded.holds(here))
    return guarded;
  if (const stack_memory thread = stack_of_thread(); thread.holds(here))
    return thread;
  // The first release notes no explicit stacks.
  if (!may_be_nested)
    if (const stack_memory own = stack_of_outermost_frame(); own.holds(here))
      return own;
  return {};
}

} // namespace weft::detail
