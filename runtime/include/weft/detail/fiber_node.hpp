// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The part of weft::fiber that does not depend on its types.

#ifndef WEFT_DETAIL_FIBER_NODE_HPP
#define WEFT_DETAIL_FIBER_NODE_HPP

#include <optional>
#include <weft/detail/launch_unwindable.hpp>

namespace weft {

enum class fiber_state : unsigned char { suspended, inuse, active, moribund };

// An illegal transition. It has changed nothing.
struct fiber_error : std::logic_error {
  using logic_error::logic_error;
};

namespace detail::inline v2 {

struct fiber_node;

// Where a fiber that ends leaves its outcome: in its resumer's frame.
struct outcome {
  fiber_node* child; // The fiber that was resumed, or whichever replaced it.
  std::exception_ptr error;
};

template <class T> struct outcome_of : outcome {
  std::optional<T> value;
};

struct fiber_node {
  void* handle = nullptr;    // While suspended: that of `leaf`.
  void* return_to = nullptr; // While running: its resumer's.
  fiber_node* parent = nullptr;
  fiber_node* leaf = this; // Or, while suspended, the active descendant.
  outcome* result = nullptr;
  unsigned references = 1; // One of them is its own, until it ends.
  fiber_state state = fiber_state::suspended; // The active one is `inuse` here.
  bool is_doomed = false; // Must unwind, and has not begun to.
  bool is_ending = false; // Must unwind, or has begun to.

  // Null stands for the root.
  static inline constinit thread_local fiber_node* active = nullptr;

  [[noreturn, gnu::cold]] static void refuse(const char* why) {
    throw fiber_error(why);
  }

  WEFT_DETAIL_INLINE void require_suspended() const {
    if (state != fiber_state::suspended) [[unlikely]]
      refuse(state == fiber_state::moribund ? "the fiber has ended"
                                            : "the fiber is not suspended");
  }

  WEFT_DETAIL_INLINE void require_running() const {
    // Whoever ends a fiber waits in one frame for its outcome.
    if (is_ending) [[unlikely]]
      refuse("the fiber is being unwound, or has been");
    if (active == this) [[likely]]
      return;
    for (const fiber_node* node = active; node != this; node = node->parent)
      if (node == nullptr) [[unlikely]]
        refuse(
            "the fiber is neither active nor an ancestor of the one that is");
  }

  WEFT_DETAIL_INLINE void enter(fiber_node* from, outcome* into) noexcept {
    parent = from;
    result = into;
    into->child = this;
    state = fiber_state::inuse;
    active = this;
    if (leaf != this) [[unlikely]]
      active = std::exchange(leaf, this);
  }

  WEFT_DETAIL_INLINE void leave() noexcept {
    if (active != this) [[unlikely]]
      leaf = active;
    state = fiber_state::suspended;
  }

  // Marks `from` and its ancestors up to this one for unwinding.
  void doom(fiber_node* from) noexcept {
    for (; from != this; from = from->parent)
      from->is_doomed = from->is_ending = true;
    is_doomed = is_ending = true;
  }

  // Runs once this fiber is resumed. No value means that it is released.
  WEFT_DETAIL_INLINE void* wake(transfer t) {
    return_to = t.from;
    if (t.data == nullptr) [[unlikely]]
      unwind_if_doomed();
    return t.data;
  }

  [[gnu::noinline]] static void unwind_if_doomed() {
    if (active != nullptr && std::exchange(active->is_doomed, false))
      unwind_to(nullptr, nullptr);
  }

  // Inlined, this would merge with the usual store, whose address would then
  // wait for a load.
  [[gnu::noinline, gnu::cold]] void keep(void* from) noexcept { handle = from; }

  // Returns the value that the child suspends with, or null if it ends.
  WEFT_DETAIL_INLINE void* resume(void* value, outcome& into) {
    void* const target = handle;
    enter(active, &into);
    const transfer t = switch_to(target, value, nullptr);
    if (t.from == nullptr) [[unlikely]] {
      unwind_if_doomed();
      return nullptr;
    }
    if (into.child == this) [[likely]]
      handle = t.from;
    else
      into.child->keep(t.from);
    if (into.error) // Only a fiber that ends leaves one.
      __builtin_unreachable();
    return t.data;
  }

  // To `next`, it looks as if this fiber's parent had resumed it.
  void* hand_over(fiber_node& next, void* value) {
    struct message {
      fiber_node* sender;
      void* value;
    } sent{this, value};
    leave();
    next.enter(parent, result);
    return wake(switch_to(next.handle, &sent, [](void* from, void* data) {
      const message& m = *static_cast<message*>(data);
      m.sender->handle = from;
      return transfer{m.sender->return_to, m.value};
    }));
  }

  [[gnu::noinline]] void release() {
    doom(leaf);
    outcome ignored;
    resume(nullptr, ignored);
  }

  void drop_reference() {
    if (references == 2 && state == fiber_state::suspended)
      release();
    if (--references == 0)
      delete this;
  }
};

} // namespace detail::inline v2
} // namespace weft

#endif // WEFT_DETAIL_FIBER_NODE_HPP
