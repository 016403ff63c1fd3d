// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Fibers and C++20 coroutines waiting for each other. See docs/interfaces.md.

#ifndef WEFT_AWAIT_HPP
#define WEFT_AWAIT_HPP

#include <optional>
#include <weft/detail/task.hpp>

namespace weft::detail::inline weft_v2 {

// A task with its function, and that function's result.
template <class F, class Result> class task_of final : public task {
  struct boxed {
    std::conditional_t<std::is_void_v<Result>, bool, Result> value;
  };

public:
  task_of(owner first, F& function)
      : task(first), function_(std::in_place, std::move(function)) {}
  ~task_of() noexcept override {
  } // NOLINT(*-use-equals-default): F's may throw.

  // Makes the task destroy its function on the fiber, where the captures'
  // destructors can still await. Not if the result may point into those
  // captures, as a string_view may.
  void run_only_once() noexcept {
    using plain = std::remove_cv_t<Result>;
    runs_once_ = std::is_void_v<plain> || std::is_arithmetic_v<plain> ||
                 std::is_enum_v<plain> ||
                 !std::is_trivially_destructible_v<plain>;
  }

  template <class Allocator> void prepare_on(Allocator allocator) {
    if (!function_)
      throw std::logic_error("an on_fiber was awaited again, but its "
                             "function's captures have ended");
    prepare(std::move(allocator), [this] { run(); });
  }

  Result take_result() {
    rethrow_error();
    if constexpr (!std::is_void_v<Result>)
      return std::forward<Result>(result_.value().value);
  }

private:
  void run() {
    const scope_exit close{[this]() noexcept {
      begin_closing();
      if (runs_once_)
        function_.reset();
    }};
    if constexpr (std::is_void_v<Result>)
      static_cast<void>(function_.value()());
    else
      result_.emplace(boxed{function_.value()()});
  }

  std::optional<F> function_;
  std::optional<boxed> result_;
  bool runs_once_ = false;
};

// The part of on_fiber that does not depend on its types.
struct task_owner {
  explicit task_owner(task* owned) noexcept : own(owned) {}
  task_owner(const task_owner&) = delete;
  ~task_owner() { own->lose_owner(); }

  task* own;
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

template <class Allocator, class F>
void start_detached(Allocator allocator, F& function) {
  auto own = std::make_unique<task_of<F, void>>(task::owner::nobody, function);
  own->run_only_once();
  own->prepare_on(std::move(allocator));
  own.release()->advance().resume();
}

} // namespace weft::detail::inline weft_v2

namespace weft::inline weft_v2 {

// What `co_await x` does, for plain code on a fiber. The result may point into
// the awaiter, so the default argument keeps that for the caller's whole
// expression. An rvalue reference is returned by value.
template <class T>
decltype(auto) await(T&& x,
                     std::optional<detail::stored_awaiter<T>>&& storage = {}) {
  auto& awaiter = storage.emplace(std::forward<T>(x)).awaiter;
  using type = std::remove_reference_t<decltype(awaiter)>;
  using result = decltype(awaiter.await_resume());
  if (!awaiter.await_ready()) {
    detail::task::request r{
        detail::suspend_on<type>,
        const_cast<std::remove_cv_t<type>*>(std::addressof(awaiter)),
        WEFT_MIGRATE != 0,
        {}};
    [[maybe_unused]] const bool has_waited =
        detail::task::wait(r, std::is_void_v<result>);
    if constexpr (std::is_void_v<result>)
      if (!has_waited)
        return;
  }
  if constexpr (std::is_rvalue_reference_v<result>)
    return std::remove_cvref_t<result>(awaiter.await_resume());
  else
    return awaiter.await_resume();
}

// `co_await on_fiber(f)` runs f() on a new fiber, where it may call await().
// Destroying the waiting coroutine unwinds the fiber.
template <std::invocable F, class Allocator = detail::default_stack>
class on_fiber : public detail::task_owner {
  using result = std::invoke_result_t<F&>;
  using task = detail::task_of<F, result>;

public:
  explicit on_fiber(F function)
    requires std::same_as<Allocator, detail::default_stack>
      : task_owner(new task(task::owner::on_fiber, function)) {}

  on_fiber(std::allocator_arg_t, Allocator allocator, F function)
    requires stack_allocator<Allocator>
      : task_owner(new task(task::owner::on_fiber, function)),
        allocator_(std::move(allocator)) {}

  // Only a temporary gets here, and it can run only once. An lvalue uses the
  // await_ functions below directly, and keeps its function for another run.
  auto operator co_await() && noexcept {
    struct awaiter {
      on_fiber* self;
      [[nodiscard]] bool await_ready() const { return self->await_ready(); }
      [[nodiscard]] std::coroutine_handle<>
      await_suspend(std::coroutine_handle<> waiter) const {
        return self->await_suspend(waiter);
      }
      result await_resume() const {
        return self->await_resume();
      } // NOLINT(*-use-nodiscard)
    };
    static_cast<task*>(own)->run_only_once();
    return awaiter{this};
  }

  bool await_ready() {
    task& started = *static_cast<task*>(own);
    started.prepare_on(allocator_);
    return started.run_until_it_waits();
  }

  std::coroutine_handle<> await_suspend(std::coroutine_handle<> waiter) {
    return own->advance_for(waiter);
  }

  result await_resume() { return static_cast<task*>(own)->take_result(); }

private:
  [[no_unique_address]] Allocator allocator_;
};

// Runs f() on a new fiber until it first waits. Nobody waits for it in turn, so
// an exception that leaves it calls std::terminate.
template <std::invocable F> void start_fiber(F function) {
  detail::start_detached(detail::default_stack(), function);
}

template <stack_allocator Allocator, std::invocable F>
void start_fiber(std::allocator_arg_t, Allocator allocator, F function) {
  detail::start_detached(std::move(allocator), function);
}

} // namespace weft::inline weft_v2

#endif // WEFT_AWAIT_HPP
