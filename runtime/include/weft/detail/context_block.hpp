// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// One execution_context, which all its handles share.
//
// The data word of a switch is the sender's block, in which the target stores
// the sender's handle. No handle means that the sender has ended; the target
// then looks at its own `error`.

#ifndef WEFT_DETAIL_CONTEXT_BLOCK_HPP
#define WEFT_DETAIL_CONTEXT_BLOCK_HPP

#include <weft/detail/launch_unwindable.hpp>

namespace weft::detail::inline weft_v2 {

struct context_block {
  enum class phase : unsigned char {
    unstarted,
    started,  // Running or suspended. It may be that it must_end().
    dropping, // It goes on only when `victim` has ended.
    ended,
  };

  // Makes a context that has not started. The caller owns its only handle.
  template <class Allocator, class F>
  static context_block* make(Allocator allocator, F& body) {
    share own(new context_block);
    context_block& block = *own;
    block.suspended = detail::launch_unwindable<entry<F>>(
        std::move(allocator), entry<F>{std::move(own), std::move(body)});
    block.add_handle();
    return &block;
  }

  WEFT_DETAIL_INLINE static context_block& running() {
    context_block* const block = interfaces().running_context;
    return block != nullptr ? *block : make_main();
  }

  void add_handle() noexcept {
    if (handles++ == 0)
      ++users;
  }
  void remove_handle() {
    if (--handles == 0)
      abandon();
  }

  WEFT_DETAIL_INLINE static void resume(context_block* target) {
    context_block& self = running();
    if (target == nullptr || target->state > phase::started ||
        self.handles == 0) [[unlikely]] {
      target = self.divert(target);
      if (target == nullptr)
        return;
    }
    if (target->parent != &self) [[unlikely]]
      target->become_child_of(self);
    self.switch_to(*target, nullptr);
  }

  [[nodiscard]] bool has_ended() const noexcept {
    return state == phase::ended;
  }

private:
  // The fiber's own reference to its block. It outlives the body's captures,
  // whose destructors run on the successor and may switch, so only then is the
  // exception handed over.
  struct finisher {
    void operator()(context_block* block) const noexcept {
      if (block->error)
        block->parent->error = std::exchange(block->error, nullptr);
      block->set_parent(nullptr);
      block->remove_user();
    }
  };
  using share = std::unique_ptr<context_block, finisher>;

  template <class F> struct entry {
    share own;
    F body;

    void* operator()(void* from, void* data) {
      context_block& self = *own;
      if (self.has_ended()) // It was dropped before it started.
        return from;
      self.state = phase::started;
      arrive({from, data});
      return self.end(detail::capture_exception([&] { body(); }));
    }
  };

  // Makes the block for the thread's own stack. The thread owns a handle to it.
  [[gnu::noinline, gnu::cold]] static context_block& make_main() {
    auto* const block = new context_block;
    block->state = phase::started;
    block->handles = 1;
    interfaces().main_context = interfaces().running_context = block;
    at_interfaces_end([] {
      context_block* const old = interfaces().main_context;
      interfaces().main_context = interfaces().running_context = nullptr;
      old->state = phase::ended;
      old->set_parent(nullptr);
      old->remove_handle();
    });
    return *block;
  }

  [[gnu::noinline]] void remove_user() noexcept {
    if (--users == 0)
      delete this;
  }

  // A child keeps its parent's block, but not a handle. Otherwise two contexts
  // that had resumed each other would never be unwound.
  void set_parent(context_block* to) noexcept {
    if (to != nullptr)
      ++to->users;
    if (context_block* const old = std::exchange(parent, to))
      old->remove_user();
  }

  void become_child_of(context_block& caller) noexcept {
    if (this == &caller)
      fail("cannot resume an execution_context that is running");
    set_parent(&caller);
  }

  [[nodiscard]] bool must_end() const noexcept { return dropper != nullptr; }

  // This context, or the one whose unwinding it waits for, which must run
  // first.
  context_block& awaited() noexcept {
    context_block* last = this;
    while (last->state == phase::dropping)
      last = last->victim;
    return *last;
  }

  WEFT_DETAIL_INLINE static bool arrive(transfer t) noexcept {
    if (t.from != nullptr)
      static_cast<context_block*>(t.data)->suspended = t.from;
    return t.from != nullptr;
  }

  WEFT_DETAIL_INLINE void switch_to(context_block& target,
                                    injected_function fn) {
    interfaces().running_context = &target;
    if (!arrive(detail::switch_to(target.suspended, this, fn)) && error)
        [[unlikely]]
      std::rethrow_exception(std::exchange(error, nullptr));
  }

  // Returns what to resume in place of `target`, or null for nothing.
  [[gnu::noinline, gnu::cold]] context_block* divert(context_block* target) {
    if (target == nullptr || target->has_ended())
      fail("cannot resume an execution_context that has ended or was moved "
           "from");
    context_block& next = target->awaited();
    if (must_end()) {
      // Its destructors and handlers may still run other contexts.
      if (&next != this &&
          (std::uncaught_exceptions() != 0 || std::current_exception()))
        return &next;
      ending.unwind_unless_unwinding();
      return nullptr;
    }
    if (handles != 0)
      return &next;

    // With no handle left nothing could resume this one, so the target drops
    // it.
    next.become_child_of(*this);
    switch_to(next, [](void* from, void* data) {
      arrive({from, data});
      running().drop(*static_cast<context_block*>(data));
      return transfer{nullptr, nullptr};
    });
    return nullptr;
  }

  // Returns when `doomed` has ended.
  void drop(context_block& doomed) {
    context_block& next = doomed.awaited();
    doomed.dropper = this;
    victim = &doomed;
    state = phase::dropping;
    const injected_function unwind = [](void* from, void* data) {
      arrive({from, data});
      running().ending.unwind_unless_unwinding();
      return transfer{from, data};
    };
    interfaces().running_context = &next;
    detail::switch_to(next.suspended, this,
                      &next == &doomed ? unwind : nullptr);
  }

  [[gnu::noinline]] void abandon() {
    const scope_exit gone{[this]() noexcept { remove_user(); }};
    if (state == phase::unstarted) {
      state = phase::ended;
      detail::switch_to(suspended, nullptr, nullptr);
    } else if (!has_ended() && !must_end() && &awaited() != &running()) {
      running().drop(*this);
    }
  }

  // Returns the handle of the successor.
  void* end(std::exception_ptr thrown) noexcept {
    context_block* next = dropper;
    if (next != nullptr) {
      next->state = phase::started;
    } else {
      next = &(parent->has_ended() ? interfaces().main_context : parent)
                  ->awaited();
      set_parent(next);
      error = std::move(thrown);
    }
    state = phase::ended;
    interfaces().running_context = next;
    return next->suspended;
  }

  void* suspended = nullptr;
  context_block* parent = nullptr;
  context_block* victim = nullptr;
  context_block* dropper = nullptr;
  std::exception_ptr error;
  unwinder ending;
  unsigned handles = 0;
  unsigned users = 1; // Its fiber, its children, and one for all its handles.
  phase state = phase::unstarted;
};

} // namespace weft::detail::inline weft_v2

#endif // WEFT_DETAIL_CONTEXT_BLOCK_HPP
