// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Typed, nested fibers, after the WebAssembly proposal. See docs/interfaces.md.

#ifndef WEFT_FIBER_HPP
#define WEFT_FIBER_HPP

#include <variant>
#include <weft/detail/fiber_node.hpp>

namespace weft::inline weft_v2 {

// A reference to a fiber that is resumed with an R and suspends with an S.
template <class R = std::monostate, class S = std::monostate> class fiber {
  static_assert(std::is_object_v<R> && std::is_object_v<S>,
                "a fiber's types must be objects: use std::monostate for none");
  using node = detail::fiber_node;

public:
  // fiber.new. `body` is called with the fiber itself and its first R.
  template <class F>
    requires std::is_invocable_r_v<S, F&, const fiber&, R>
  explicit fiber(F body) : node_(make(detail::default_stack(), body)) {}

  template <stack_allocator Allocator, class F>
    requires std::is_invocable_r_v<S, F&, const fiber&, R>
  fiber(std::allocator_arg_t, Allocator allocator, F body)
      : node_(make(std::move(allocator), body)) {}

  fiber(const fiber& other) noexcept : node_(other.node_) {
    ++node_->references;
  }
  fiber& operator=(fiber other) noexcept {
    std::swap(node_, other.node_);
    return *this;
  }
  ~fiber() { node_->drop_reference(); }

  [[nodiscard]] fiber_state state() const noexcept {
    if (node_->state != fiber_state::inuse)
      return node_->state;
    return node_ == node::active() ? fiber_state::active : fiber_state::inuse;
  }
  bool operator==(const fiber&) const noexcept = default;

  WEFT_DETAIL_INLINE S resume(R value = {}) const {
    node_->require_suspended();
    typed_outcome ended;
    if (void* const sent = node_->resume(std::addressof(value), ended))
        [[likely]] {
      if (ended.child->is_orphan()) [[unlikely]]
        return node::orphans_value{ended.child, sent}.take<S>();
      return std::move(*static_cast<S*>(sent));
    }
    if (ended.parent_must_end)
      detail::throw_unwind();
    if (ended.error)
      std::rethrow_exception(ended.error);
    return std::move(ended.value).value();
  }

  // Suspends this fiber, and its descendants if it is not the active one.
  WEFT_DETAIL_INLINE R suspend(S value = {}) const {
    node& self = *node_;
    void* const resumer = self.return_to;
    self.require_running();
    self.leave();
    node::active() = self.parent;
    return self.wake<R>(
        detail::switch_to(resumer, std::addressof(value), nullptr));
  }

  // Suspends this fiber, and resumes `target` as its parent's child instead.
  template <class TargetR>
  R switchto(const fiber<TargetR, S>& target,
             std::type_identity_t<TargetR> value = {}) const {
    node& self = *node_;
    node& next = *target.node_;
    self.require_running();
    next.require_suspended();
    return self.wake<R>(self.hand_over(next, std::addressof(value)));
  }

  // Ends this fiber and its descendants, as if its body had returned `value`.
  [[noreturn]] void retire(S value = {}) const {
    node_->require_running();
    static_cast<typed_outcome*>(node_->result)->value.emplace(std::move(value));
    node_->doom(node::active());
    detail::throw_unwind();
  }

  // Ends this suspended fiber and its descendants.
  void release() const {
    node_->require_suspended();
    if (node_->release())
      detail::throw_unwind();
  }

private:
  template <class, class> friend class fiber;

  using typed_outcome = detail::outcome_of<S>;

  explicit fiber(node* own) noexcept : node_(own) {}

  template <class F> struct entry {
    node* own;
    F body;

    void* operator()(void* from, void* data) {
      node& n = *own;
      const fiber self(own);
      n.return_to = from;
      if (!n.is_ending) {
        std::exception_ptr error = detail::capture_exception([&] {
          std::optional<R> bequeathed;
          if (data == nullptr)
            data = std::addressof(bequeathed.emplace(n.bequest.take<R>()));
          S last = body(self, std::move(*static_cast<R*>(data)));
          if (!n.is_ending)
            static_cast<typed_outcome*>(n.result)->value.emplace(
                std::move(last));
        });
        if (!n.is_ending)
          n.result->error = std::move(error);
      }
      n.state = fiber_state::moribund;
      node::active() = n.parent;
      return n.return_to;
    }
  };

  template <class Allocator, class F>
  static node* make(Allocator allocator, F& body) {
    auto own = std::make_unique<node>();
    own->handle = detail::launch_unwindable<entry<F>>(
        std::move(allocator), entry<F>{own.get(), std::move(body)});
    ++own->references;
    return own.release();
  }

  node* node_;
};

} // namespace weft::inline weft_v2

#endif // WEFT_FIBER_HPP
