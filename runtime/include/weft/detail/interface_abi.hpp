// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the runtime does for the interfaces of docs/interfaces.md.

#ifndef WEFT_DETAIL_INTERFACE_ABI_HPP
#define WEFT_DETAIL_INTERFACE_ABI_HPP

#include <weft/detail/fiber_abi.hpp>
#include <weft/detail/stack_abi.hpp>

// The interfaces are inline code, so their layouts and protocols are compiled
// into each object. With this in their names, objects that disagree about those
// fail to link if they pass one another a generator, say, and otherwise
// coexist.
namespace weft {
inline namespace [[gnu::abi_tag("v2")]] weft_v2 {}
namespace detail {
inline namespace weft_v2 {}
} // namespace detail
} // namespace weft

namespace weft::detail {

inline namespace weft_v2 {
struct context_block;
struct fiber_node;
class task;
} // namespace weft_v2

// The drop of a continuation that is under way. See pending_drop.hpp.
struct pending_drop {
  const void* victim; // An address on the stack that is being unwound.
  void* dropper = nullptr;
  pending_drop* older = nullptr;
  std::size_t number = 0;
};

// What the interfaces keep for each thread. All libraries of a process use the
// same one, whatever symbols they hide.
struct interface_state {
  fiber_node* active_fiber;
  context_block* running_context;
  context_block* main_context;
  task* running_task;
  void* offered_stand_in; // While an awaiter is being given it.
  pending_drop* newest_drop;
  std::size_t drops_begun;
};

// Each copy of the runtime has such a state, but all use that of the first
// executable or library to be loaded.
[[gnu::visibility("hidden")]] extern constinit thread_local interface_state
    own_interfaces __asm__("__weft_own_interfaces_v1");
WEFT_DETAIL_NO_SUSPEND interface_state& find_interfaces() noexcept
    WEFT_DETAIL_SYMBOL(find_interfaces);

WEFT_DETAIL_INLINE interface_state& interfaces() noexcept {
#if defined(__PIC__) && !defined(__PIE__)
  static constinit thread_local interface_state* known = nullptr;
  if (known == nullptr) [[unlikely]]
    known = &find_interfaces();
  return *known;
#else
  return own_interfaces; // An executable is the first object.
#endif
}

// Has the calling thread run `action` after the destructors of its thread_local
// objects, in place of any earlier action. The main thread never runs it.
WEFT_DETAIL_NO_SUSPEND void at_interfaces_end(void (*action)()) noexcept
    WEFT_DETAIL_SYMBOL(at_interfaces_end);

// Whether `address` is in the frames of the fiber that has this storage.
WEFT_DETAIL_NO_SUSPEND bool fiber_holds(void* storage,
                                        const void* address) noexcept
    WEFT_DETAIL_SYMBOL(fiber_holds);

WEFT_DETAIL_NO_SUSPEND bool is_on_thread_stack() noexcept
    WEFT_DETAIL_SYMBOL(is_on_thread_stack);

// As create_fiber(), with room for a throw if the default size is small.
WEFT_DETAIL_NO_SUSPEND new_fiber create_unwindable_fiber(
    start_function start, std::size_t size, std::size_t alignment) noexcept
    WEFT_DETAIL_SYMBOL(create_unwindable_fiber);

} // namespace weft::detail

#endif // WEFT_DETAIL_INTERFACE_ABI_HPP
