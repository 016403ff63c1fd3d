// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Typed, nested fibers, after the WebAssembly proposal. See docs/interfaces.md.

#ifndef WEFT_FIBER_HPP
#define WEFT_FIBER_HPP

#include <variant>
#include <weft/detail/fiber_node.hpp>

namespace weft::inline v2 {

// A reference to a fiber that is resumed with an R and suspends with an S.
template <class R = std::monostate, class S = std::monostate> class fiber {
  static_assert(std::is_object_v<R> && std::is_object_v<S>,
                "a fiber's types must be objects: use std::monostate for none");
  using node = detail::fiber_node;

public:
  // fiber.new. `body` is called with the fiber itself and its first R.
  template <class F>
    requires std::is_invocable_r_v<S, F&, const fiber&, R>
  explicit fiber(F body) {
    create(std::move(body), [](auto entry) {
      return detail::launch_entry(detail::default_stack(), std::move(entry));
    });
  }

  template <stack_allocator Allocator, class F>
    requires std::is_invocable_r_v<S, F&, const fiber&, R>
  fiber(std::allocator_arg_t, Allocator allocator, F body) {
    create(std::move(body), [&](auto entry) {
      return detail::launch_entry(allocator, std::move(entry));
    });
  }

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
    return node_ == node::active ? fiber_state::active : fiber_state::inuse;
  }
  bool operator==(const fiber&) const noexcept = default;

  WEFT_DETAIL_INLINE S resume(R value = {}) const {
    node_->require_suspended();
    typed_outcome ended;
    if (void* const sent = node_->resume(std::addressof(value), ended))
        [[likely]]
      return std::move(*static_cast<S*>(sent));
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
    node::active = self.parent;
    return std::move(*static_cast<R*>(
        self.wake(detail::switch_to(resumer, std::addressof(value), nullptr))));
  }

  // Suspends this fiber, and resumes `target` as its parent's child instead.
  template <class TargetR>
  R switchto(const fiber<TargetR, S>& target,
             std::type_identity_t<TargetR> value = {}) const {
    node& self = *node_;
    node& next = *target.node_;
    self.require_running();
    next.require_suspended();
    return std::move(
        *static_cast<R*>(self.hand_over(next, std::addressof(value))));
  }

  // Ends this fiber and its descendants, as if its body had returned `value`.
  [[noreturn]] void retire(S value = {}) const {
    node_->require_running();
    static_cast<typed_outcome*>(node_->result)->value.emplace(std::move(value));
    node_->doom(node::active);
    node::active->is_doomed = false;
    detail::unwind_to(nullptr, nullptr);
  }

  // Ends this suspended fiber and its descendants.
  void release() const {
    node_->require_suspended();
    node_->release();
  }

private:
  template <class, class> friend class fiber;

  using typed_outcome = detail::outcome_of<S>;

  explicit fiber(node* own) noexcept : node_(own) {}

  template <class F, class Launch> void create(F body, Launch launch) {
    auto own = std::make_unique<node>();
    own->handle = launch([n = own.get(), body = std::move(body)](
                             void* from, void* data) mutable {
      n->return_to = from;
      return run(fiber(n), body, data);
    });
    node_ = own.release();
    ++node_->references;
  }

  template <class F> static void* run(const fiber& self, F& body, void* first) {
    node& n = *self.node_;
    if (first != nullptr)
      detail::run_unwindable([&] {
        std::exception_ptr error = detail::capture_unless_unwound([&] {
          S last = body(self, std::move(*static_cast<R*>(first)));
          static_cast<typed_outcome*>(n.result)->value.emplace(std::move(last));
        });
        n.result->error = std::move(error);
        return static_cast<void*>(nullptr);
      });
    n.state = fiber_state::moribund;
    node::active = n.parent;
    return n.return_to;
  }

  node* node_;
};

} // namespace weft::inline v2

#endif // WEFT_FIBER_HPP
