// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The part of weft::fiber that does not depend on its types.

#ifndef WEFT_DETAIL_FIBER_NODE_HPP
#define WEFT_DETAIL_FIBER_NODE_HPP

#include <optional>
#include <weft/detail/unwind.hpp>

namespace weft {

enum class fiber_state : unsigned char { suspended, inuse, active, moribund };

// An illegal transition. It has changed nothing.
struct fiber_error : std::logic_error {
  using logic_error::logic_error;
};

namespace detail {

// Where a fiber that ends leaves its outcome: in its resumer's frame.
struct outcome {
  std::exception_ptr error;
};

template <class T> struct outcome_of : outcome {
  std::optional<T> value;
};

// What a switch carries. The receiver stores the sender's handle at `home`.
struct fiber_event {
  void** home;
  void* value;
};

struct fiber_node {
  void* handle = nullptr;    // While suspended: that of `leaf`.
  void* return_to = nullptr; // While running: its resumer's.
  fiber_node* parent = nullptr;
  fiber_node* leaf = this; // The descendant that was active when it suspended.
  outcome* result = nullptr;
  unsigned references = 1; // One of them is its own, until it ends.
  fiber_state state = fiber_state::suspended; // The active one is `inuse` here.
  bool is_doomed = false; // Must unwind, and has not begun to.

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
    for (const fiber_node* node = active; node != this; node = node->parent)
      if (node == nullptr) [[unlikely]]
        refuse(
            "the fiber is neither active nor an ancestor of the one that is");
  }

  WEFT_DETAIL_INLINE void enter(fiber_node* from, outcome* into) noexcept {
    parent = from;
    result = into;
    state = fiber_state::inuse;
    active = leaf;
  }

  WEFT_DETAIL_INLINE void leave() noexcept {
    leaf = active;
    state = fiber_state::suspended;
  }

  // Marks `from` and its ancestors up to this one for unwinding.
  void doom(fiber_node* from) noexcept {
    for (; from != this; from = from->parent)
      from->is_doomed = true;
    is_doomed = true;
  }

  // Returns the value that was sent, or null if the sender has ended.
  WEFT_DETAIL_INLINE static void* receive(transfer t) noexcept {
    if (t.from == nullptr) [[unlikely]]
      return nullptr;
    const auto& event = *static_cast<fiber_event*>(t.data);
    *event.home = t.from;
    return event.value;
  }

  // A fiber that gets no value may be meant to unwind instead.
  WEFT_DETAIL_INLINE static void* send(void* target, fiber_event event) {
    void* const value = receive(switch_to(target, &event, nullptr));
    if (value == nullptr) [[unlikely]]
      unwind_if_doomed();
    return value;
  }

  [[gnu::noinline]] static void unwind_if_doomed() {
    if (active != nullptr && std::exchange(active->is_doomed, false))
      throw_unwind(nullptr, nullptr);
  }

  WEFT_DETAIL_INLINE void* resume(void* value, outcome& into) {
    enter(active, &into);
    return send(handle, {&return_to, value});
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

} // namespace detail
} // namespace weft

#endif // WEFT_DETAIL_FIBER_NODE_HPP
