// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Fibers and C++20 coroutines waiting for each other. See docs/interfaces.md.

#ifndef WEFT_AWAIT_HPP
#define WEFT_AWAIT_HPP

#include <coroutine>
#include <optional>
#include <weft/detail/launch_unwindable.hpp>

namespace weft::detail {

// An awaiter needs a coroutine to resume, so each fiber that waits gets one
// that stands in for it. That calls await_suspend once the fiber is suspended,
// which makes it safe for the awaiter to complete at once.
class awaiting_fiber {
public:
  struct request {
    // Returns what to run next, or null to resume the fiber at once.
    std::coroutine_handle<> (*suspend)(void* awaiter, std::coroutine_handle<>);
    void* awaiter;
    bool may_migrate;
    std::exception_ptr error;
  };

  awaiting_fiber() = default;
  awaiting_fiber(const awaiting_fiber&) = delete;

  // Called on the fiber.
  static void wait(request& r) {
    awaiting_fiber* const self = current_;
    if (self == nullptr)
      fail(
          "weft::await needs a fiber from weft::on_fiber or weft::start_fiber");
    self->driver_ = switch_to(self->driver_, &r, nullptr).from;
    if (r.error)
      std::rethrow_exception(r.error);
  }

  std::coroutine_handle<> await_suspend(std::coroutine_handle<> waiter) {
    waiter_ = waiter;
    stand_in_ = drive(*this).handle;
    return stand_in_;
  }

protected:
  ~awaiting_fiber() { cancel(); }

  // Runs `body` on a new fiber, and returns whether it has ended already.
  template <class F> bool start(F body) {
    fiber_ = launch_entry(default_stack(), [this, body](void* from, void*) {
      driver_ = from;
      return run_unwindable([&] {
        error_ = capture_unless_unwound(body);
        return driver_;
      });
    });
    enter();
    return fiber_ == nullptr;
  }

  void cancel() {
    if (void* const handle = std::exchange(fiber_, nullptr)) {
      awaiting_fiber* const outer = std::exchange(current_, nullptr);
      unwind(handle);
      current_ = outer;
    }
    if (stand_in_)
      std::exchange(stand_in_, nullptr).destroy();
  }

  void rethrow_error() const {
    if (error_)
      std::rethrow_exception(error_);
  }

private:
  struct stand_in {
    struct promise_type {
      stand_in get_return_object() {
        return {std::coroutine_handle<promise_type>::from_promise(*this)};
      }
      std::suspend_always initial_suspend() { return {}; }
      std::suspend_always final_suspend() noexcept { return {}; }
      void return_void() {}
      void unhandled_exception() { std::terminate(); }
    };
    std::coroutine_handle<> handle;
  };

  struct step : std::suspend_always {
    awaiting_fiber* self;
    std::coroutine_handle<> await_suspend(std::coroutine_handle<> own) const {
      return self->advance(own);
    }
  };

  static stand_in drive(awaiting_fiber& self) {
    for (;;)
      co_await step{{}, &self};
  }

  void enter() {
    if (!can_resume(fiber_))
      fail("an awaitable completed on another thread than its fiber's; compile "
           "with -fweft-migrate to allow that");
    awaiting_fiber* const outer = std::exchange(current_, this);
    const transfer t =
        switch_to(std::exchange(fiber_, nullptr), nullptr, nullptr);
    current_ = outer;
    fiber_ = t.from;
    pending_ = static_cast<request*>(t.data);
  }

  // Once the awaiter has the handle, this object may be gone.
  [[gnu::noinline]] std::coroutine_handle<>
  advance(std::coroutine_handle<> own) {
    for (;;) {
      if (pending_ == nullptr)
        enter();
      if (fiber_ == nullptr)
        return waiter_;
      request& r = *std::exchange(pending_, nullptr);
      if (r.may_migrate)
        disown(fiber_);
      try {
        if (const std::coroutine_handle<> next = r.suspend(r.awaiter, own))
          return next;
      } catch (...) {
        r.error = std::current_exception();
      }
    }
  }

  static inline constinit thread_local awaiting_fiber* current_ = nullptr;

  void* fiber_ = nullptr;
  void* driver_ = nullptr;
  request* pending_ = nullptr;
  std::exception_ptr error_;
  std::coroutine_handle<> waiter_, stand_in_;
};

template <class T> decltype(auto) get_awaiter(T&& x) {
  if constexpr (requires { std::forward<T>(x).operator co_await(); })
    return std::forward<T>(x).operator co_await();
  else if constexpr (requires { operator co_await(std::forward<T>(x)); })
    return operator co_await(std::forward<T>(x));
  else
    return std::forward<T>(x);
}

template <class T> struct stored_awaiter {
  explicit stored_awaiter(T&& x) : awaiter(get_awaiter(std::forward<T>(x))) {}
  decltype(get_awaiter(std::declval<T>())) awaiter;
};

template <class Awaiter>
std::coroutine_handle<> suspend_on(void* address, std::coroutine_handle<> own) {
  Awaiter& awaiter = *static_cast<Awaiter*>(address);
  using result = decltype(awaiter.await_suspend(own));
  if constexpr (std::is_void_v<result>)
    awaiter.await_suspend(own);
  else if constexpr (!std::is_same_v<result, bool>)
    return awaiter.await_suspend(own);
  else if (!awaiter.await_suspend(own))
    return nullptr;
  return std::noop_coroutine();
}

struct detached {
  struct promise_type {
    detached get_return_object() { return {}; }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { std::terminate(); }
  };
};

} // namespace weft::detail

namespace weft::inline v2 {

// What `co_await x` does, for plain code on a fiber. The result may point into
// the awaiter, so the default argument keeps that for the caller's whole
// expression. An rvalue reference is returned by value.
template <class T>
decltype(auto) await(T&& x,
                     std::optional<detail::stored_awaiter<T>>&& storage = {}) {
  auto& awaiter = storage.emplace(std::forward<T>(x)).awaiter;
  using type = std::remove_reference_t<decltype(awaiter)>;
  if (!awaiter.await_ready()) {
    detail::awaiting_fiber::request r{
        detail::suspend_on<type>,
        const_cast<std::remove_cv_t<type>*>(std::addressof(awaiter)),
        WEFT_MIGRATE != 0,
        {}};
    detail::awaiting_fiber::wait(r);
  }
  using result = decltype(awaiter.await_resume());
  if constexpr (std::is_rvalue_reference_v<result>)
    return std::remove_cvref_t<result>(awaiter.await_resume());
  else
    return awaiter.await_resume();
}

// `co_await on_fiber(f)` runs f() on a new fiber, where it may call await().
// Destroying the waiting coroutine unwinds the fiber.
template <std::invocable F> class on_fiber : public detail::awaiting_fiber {
  using result = std::invoke_result_t<F&>;
  struct boxed {
    std::conditional_t<std::is_void_v<result>, bool, result> value;
  };

public:
  explicit on_fiber(F function) : function_(std::move(function)) {}
  ~on_fiber() { cancel(); } // The fiber uses the members below.

  bool await_ready() {
    return start([this] {
      if constexpr (std::is_void_v<result>)
        function_();
      else
        result_.emplace(boxed{function_()});
    });
  }

  result await_resume() {
    rethrow_error();
    if constexpr (!std::is_void_v<result>)
      return std::forward<result>(result_.value().value);
  }

private:
  F function_;
  std::optional<boxed> result_;
};

// Runs f() on a new fiber until it first waits. Nobody waits for it in turn, so
// an exception that leaves it calls std::terminate.
template <std::invocable F> void start_fiber(F function) {
  [](F f) -> detail::detached {
    on_fiber<F> fiber(std::move(f));
    co_await fiber;
  }(std::move(function));
}

} // namespace weft::inline v2

#endif // WEFT_AWAIT_HPP
