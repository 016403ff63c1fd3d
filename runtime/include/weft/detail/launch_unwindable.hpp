// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Making the fibers of the interfaces, on which Weft itself may throw.

#ifndef WEFT_DETAIL_LAUNCH_UNWINDABLE_HPP
#define WEFT_DETAIL_LAUNCH_UNWINDABLE_HPP

#include <weft/detail/pending_drop.hpp>
#include <weft/stack.hpp>

namespace weft::detail::inline weft_v2 {

// Passed in place of an allocator, to ask for a default stack.
struct default_stack {};

// The entry function takes a switch's two words, and returns its successor. It
// lies at the start of the fiber's storage. It may also ask for the function
// that frees that storage and the stack.
struct raw_access {
  template <class State>
  WEFT_DETAIL_INLINE static void* call(State& state, void* from, void* data) {
    void* const storage = std::addressof(state);
    const std::size_t earlier_drops = is_elided(storage) ? 0 : count_drops();
    void* successor = nullptr;
    if constexpr (requires { state.entry(from, data, finish<State>); })
      successor = state.entry(from, data, finish<State>);
    else
      successor = state.entry(from, data);
    if (!is_elided(storage) && interfaces().newest_drop != nullptr) [[unlikely]]
      drop_target{storage, earlier_drops}.pass_on(successor);
    return successor;
  }
};

// Frees the stack that an allocator gave, and any that was used in its place.
template <class D> struct offer_deleter {
  D free_offer;
  std::span<std::byte> offer;
  std::unique_ptr<std::byte[]> substitute; // NOLINT(*-avoid-c-arrays)

  void operator()(std::span<std::byte> /*used*/) { free_offer(offer); }
};

// All forms return the handle of a new fiber, whose entry function is an Entry
// that is made from `source`.
template <class Entry, auto Create = create_unwindable_fiber, class Source>
void* launch_unwindable(default_stack, Source&& source) {
  using state = default_storage<Entry>;
  const new_fiber fiber =
      Create(start<raw_access, state>, sizeof(state), alignof(state));
  if (fiber.handle == nullptr)
    raise_no_default_stack(sizeof(state) + unwinding_room);
  return detail::construct<state>(fiber, std::forward<Source>(source));
}

template <class Entry, class Source>
void* launch_unwindable(compact_t, Source&& source) {
  return detail::launch_unwindable<Entry, create_compact_fiber>(
      default_stack(), std::forward<Source>(source));
}

template <class Entry, stack_allocator Allocator, class Source>
void* launch_unwindable(Allocator allocator, Source&& source) {
  if constexpr (std::is_same_v<Allocator, fixedsize> ||
                std::is_same_v<Allocator, protected_fixedsize> ||
                std::is_same_v<Allocator, segmented>)
    stack_size_access::enlarge(allocator, unwinding_room);
  return detail::with_stack(
      std::move(allocator),
      [&]<class D>(std::span<std::byte> stack, D deleter) {
        check_explicit_stack(stack);
        offer_deleter<D> both{std::move(deleter), stack, nullptr};
        if (stack.size() + min_stack_size < unwinding_room + sizeof(Entry)) {
          const std::size_t size = stack.size() + unwinding_room;
          both.substitute.reset(new std::byte[size]);
          stack = {both.substitute.get(), size};
        }
        return detail::launch_as<raw_access, Entry>(
            std::forward<Source>(source), stack, std::move(both));
      });
}

} // namespace weft::detail::inline weft_v2

#endif // WEFT_DETAIL_LAUNCH_UNWINDABLE_HPP
