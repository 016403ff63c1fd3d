// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The part of weft::fiber that does not depend on its types.
//
// A parent waits in resume() with an `outcome` in its frame.
//
//   parent to child: the data word is the address of an R. With none, the child
//                    must unwind if it `is_ending`, and else has a `bequest`.
//   child to parent: the data word is the address of an S. No handle means that
//                    the child has ended, and has filled in the outcome.

#ifndef WEFT_DETAIL_FIBER_NODE_HPP
#define WEFT_DETAIL_FIBER_NODE_HPP

#include <optional>
#include <weft/detail/launch_unwindable.hpp>

namespace weft {

enum class fiber_state : unsigned char { suspended, inuse, active, moribund };

// An illegal transition. It has changed nothing.
struct [[gnu::visibility("default")]] fiber_error : std::logic_error {
  using logic_error::logic_error;
};

namespace detail::inline weft_v2 {

struct outcome {
  fiber_node* child; // The fiber that was resumed, or whichever replaced it.
  std::exception_ptr error;
  bool parent_must_end = false;
};

template <class T> struct outcome_of : outcome {
  std::optional<T> value;
};

struct fiber_node {
  // The value that a fiber suspended with, when no reference to that fiber is
  // left. It still lies on the fiber's stack.
  struct orphans_value {
    fiber_node* orphan;
    void* value;

    // Moves the value out, and only then releases the fiber.
    template <class T> [[gnu::noinline, gnu::cold]] T take() const {
      const scope_exit then{[node = orphan] { node->release(); }};
      return std::move(*static_cast<T*>(value));
    }
  };

  void* handle = nullptr;    // While suspended: that of `leaf`.
  void* return_to = nullptr; // While running: its resumer's.
  fiber_node* parent = nullptr;
  fiber_node* leaf = this; // Or, while suspended, the active descendant.
  outcome* result = nullptr;
  unsigned references = 1; // One of them is its own, until it ends.
  fiber_state state = fiber_state::suspended; // The active one is `inuse` here.
  bool is_ending = false; // It, or an ancestor, was released or retired.
  unwinder ending;
  orphans_value bequest{};

  // Null stands for the thread itself.
  WEFT_DETAIL_INLINE static fiber_node*& active() noexcept {
    return interfaces().active_fiber;
  }

  [[nodiscard]] bool is_orphan() const noexcept { return references == 1; }

  [[noreturn, gnu::cold]] static void refuse(const char* why) {
    throw fiber_error(why);
  }

  WEFT_DETAIL_INLINE void require_suspended() const {
    if (state != fiber_state::suspended) [[unlikely]]
      refuse(state == fiber_state::moribund ? "the fiber has ended"
                                            : "the fiber is not suspended");
  }

  WEFT_DETAIL_INLINE void require_running() {
    if (active() != this) [[unlikely]]
      for (const fiber_node* node = active(); node != this; node = node->parent)
        if (node == nullptr) [[unlikely]]
          refuse(
              "the fiber is neither active nor an ancestor of the one that is");
    if (is_ending) [[unlikely]]
      refuse_to_leave();
  }

  // For a fiber that suspends while release() unwinds it. The caller of
  // release() expects it to end, and has nowhere to put a value.
  [[noreturn, gnu::noinline, gnu::cold]] void refuse_to_leave() {
    if (active()->is_ending && std::uncaught_exceptions() == 0)
      ending.unwind();
    ending.count_refusal();
    refuse("the fiber is being unwound");
  }

  WEFT_DETAIL_INLINE void enter(fiber_node* from, outcome* into) noexcept {
    parent = from;
    result = into;
    into->child = this;
    state = fiber_state::inuse;
    active() = this;
    if (leaf != this) [[unlikely]]
      active() = std::exchange(leaf, this);
  }

  WEFT_DETAIL_INLINE void leave() noexcept {
    if (active() != this) [[unlikely]]
      leaf = active();
    state = fiber_state::suspended;
  }

  // Marks `from` and its ancestors up to this one for unwinding.
  void doom(fiber_node* from) noexcept {
    for (; from != this; from = from->parent)
      from->is_ending = from->result->parent_must_end = true;
    is_ending = true;
  }

  // Runs once this fiber is resumed, and returns what it was resumed with.
  template <class R> WEFT_DETAIL_INLINE R wake(transfer t) {
    return_to = t.from;
    if (t.data != nullptr) [[likely]]
      return std::move(*static_cast<R*>(t.data));
    if (is_ending)
      throw_unwind();
    return bequest.take<R>();
  }

  // Inlined, this would merge with the usual store, whose address would then
  // wait for a load.
  [[gnu::noinline, gnu::cold]] void store_handle(void* from) noexcept {
    handle = from;
  }

  // Returns the value that the child suspends with, or null if it ends.
  WEFT_DETAIL_INLINE void* resume(void* value, outcome& into) {
    void* const target = handle;
    enter(active(), &into);
    const transfer t = switch_to(target, value, nullptr);
    if (t.from == nullptr) [[unlikely]]
      return nullptr;
    if (into.child == this) [[likely]]
      handle = t.from;
    else
      into.child->store_handle(t.from);
    if (into.error || t.data == nullptr) // Only a fiber that ends does that.
      __builtin_unreachable();
    return t.data;
  }

  // To `next`, it looks as if this fiber's parent had resumed it.
  transfer hand_over(fiber_node& next, void* value) {
    struct message {
      fiber_node *sender, *next;
      void* value;
    } sent{this, &next, value};
    leave();
    next.enter(parent, result);
    return switch_to(next.handle, &sent, [](void* from, void* data) {
      const message& m = *static_cast<message*>(data);
      m.sender->handle = from;
      if (!m.sender->is_orphan())
        return transfer{m.sender->return_to, m.value};
      m.next->bequest = {m.sender, m.value};
      return transfer{m.sender->return_to, nullptr};
    });
  }

  // Returns whether the caller's own fiber was retired meanwhile.
  [[gnu::noinline]] bool release() {
    doom(leaf);
    outcome ended;
    resume(nullptr, ended);
    return ended.parent_must_end;
  }

  void drop_reference() {
    if (references == 2 && state == fiber_state::suspended)
      release();
    if (--references == 0)
      delete this;
  }
};

} // namespace detail::inline weft_v2
} // namespace weft

#endif // WEFT_DETAIL_FIBER_NODE_HPP
