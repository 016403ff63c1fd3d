// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A fiber that waits for awaitables, and the code that drives it.
//
// An awaiter needs a coroutine to resume, so each task has one that stands in
// for it. The driver calls await_suspend once the fiber is suspended, which
// makes it safe for the awaiter to complete at once.
//
//   driver: go on        fiber: wait for this (the data word is a `request`)
//   driver: unwind       fiber: I have ended (no handle; see `error`)

#ifndef WEFT_DETAIL_TASK_HPP
#define WEFT_DETAIL_TASK_HPP

#include <coroutine>
#include <weft/detail/launch_unwindable.hpp>

namespace weft::detail {

// What await() knows of the task that runs it. The two may come from different
// releases, and no linker could notice, so this name and layout never change.
class awaiting_fiber {
public:
  struct request {
    // Returns what to run next, or null to resume the fiber at once.
    std::coroutine_handle<> (*suspend)(void* awaiter, std::coroutine_handle<>);
    void* awaiter;
    bool may_migrate;
    std::exception_ptr error;
  };

  void ask(request& r) {
    driver_ = switch_to(driver_, &r, nullptr).from;
    if (r.error)
      std::rethrow_exception(r.error);
  }

protected:
  // Where objects of the first release look for the running task. Each shared
  // library may have its own copy.
  static inline constinit thread_local awaiting_fiber* current_ = nullptr;

  void* fiber_ = nullptr;
  void* driver_ = nullptr;
};

inline namespace weft_v2 {

class task : awaiting_fiber {
public:
  using awaiting_fiber::request;

  enum class phase : unsigned char {
    unstarted,
    running,
    asking,  // Suspended, with a request that its awaiter has yet to get.
    waiting, // The awaiter has the stand-in.
    ended,
  };

  // Who is still there to be told when the task ends.
  enum class owner : unsigned char {
    on_fiber, // Which resumes its waiter, unless the task was cancelled.
    nobody,   // It came from start_fiber.
    leaving,  // The on_fiber is in its destructor.
    gone,     // The on_fiber was destroyed while the task ran.
  };

  explicit task(owner first) noexcept : owner_(first) {}
  task(const task&) = delete;
  virtual ~task() {
    if (stand_in_) {
      stand_in_.promise().own = nullptr;
      stand_in_.destroy();
    }
  }

  // Called on the fiber. Returns false if a cancellation has made it skip the
  // wait, which it does only if `may_skip`.
  static bool wait(request& r, bool may_skip) {
    task* const own = interfaces().running_task;
    if (current_ != nullptr && !is_running(current_))
      return current_->ask(r), true;
    if (own == nullptr)
      fail(
          "weft::await needs a fiber from weft::on_fiber or weft::start_fiber");
    own->may_skip_ = may_skip;
    if (own->is_cancelled_ && !own->may_outlast_cancellation())
      return own->unwind_or_skip(), false;
    own->was_skipped_ = false;
    own->ask(r);
    own->may_skip_ = false;
    return !own->was_skipped_;
  }

  // Makes a new fiber for `body`.
  template <class Allocator, class F>
  void prepare(Allocator allocator, F body) {
    if (phase_ != phase::unstarted && phase_ != phase::ended)
      throw std::logic_error("an on_fiber was awaited again before its end");
    make_stand_in();
    auto entry = [this, body](void* from, void* /*data*/) {
      driver_ = from;
      error_ = detail::capture_exception(body);
      return driver_;
    };
    fiber_ =
        detail::launch_unwindable<decltype(entry)>(std::move(allocator), entry);
    is_closing_ = is_cancelled_ = false;
  }

  // Returns whether it has ended instead.
  bool run_until_it_waits() {
    enter();
    const bool has_ended = phase_ == phase::ended;
    if (owner_ == owner::gone) // Such a task ends without waiting.
      delete this;
    return has_ended;
  }

  // Runs the fiber until it waits or ends, and returns the coroutine to run
  // next. Once the awaiter has the handle that resumes the fiber, another
  // thread may use it, so this object may be gone.
  [[gnu::noinline]] std::coroutine_handle<> advance() {
    for (;;) {
      if (phase_ == phase::waiting || phase_ == phase::unstarted)
        enter();
      if (phase_ == phase::ended)
        return conclude();
      request& r = *request_;
      phase_ = phase::waiting;
      if (r.may_migrate)
        disown(fiber_);
      try {
        make_stand_in();
        interfaces().offered_stand_in = stand_in_.address();
        const scope_exit offered{
            []() noexcept { interfaces().offered_stand_in = nullptr; }};
        if (const std::coroutine_handle<> next =
                r.suspend(r.awaiter, stand_in_))
          return next;
      } catch (...) {
        r.error = std::current_exception();
        if (!r.error)
          throw; // The thread is being cancelled.
      }
    }
  }

  std::coroutine_handle<> advance_for(std::coroutine_handle<> waiter) {
    waiter_ = waiter;
    waiter_is_stand_in_ = waiter.address() == interfaces().offered_stand_in;
    return advance();
  }

  // The on_fiber is being destroyed.
  void lose_owner() {
    is_cancelled_ = true;
    if (phase_ == phase::running) {
      owner_ = owner::gone;
      return;
    }
    owner_ = owner::leaving;
    while (phase_ == phase::asking || phase_ == phase::waiting)
      enter(interrupt);
    delete this;
  }

  void rethrow_error() const {
    if (error_)
      std::rethrow_exception(error_);
  }

protected:
  // From now on only the captures' destructors run, and nothing may throw into
  // those.
  void begin_closing() noexcept { is_closing_ = true; }

private:
  struct stand_in {
    struct promise_type {
      task* own = nullptr;

      ~promise_type() {
        interfaces().offered_stand_in = nullptr; // Its address may be reused.
        if (own != nullptr)
          own->lose_stand_in();
      }
      stand_in get_return_object() {
        return {std::coroutine_handle<promise_type>::from_promise(*this)};
      }
      std::suspend_always initial_suspend() { return {}; }
      std::suspend_always final_suspend() noexcept { return {}; }
      void return_void() {}
      void unhandled_exception() { throw; } // The thread is being cancelled.
    };
    std::coroutine_handle<promise_type> handle;
  };

  struct step : std::suspend_always {
    task* own;
    [[nodiscard]] std::coroutine_handle<>
    await_suspend(std::coroutine_handle<>) const {
      if (own->phase_ != phase::waiting)
        fail(
            "the handle that weft::await gave to an awaiter was resumed twice");
      return own->advance();
    }
  };

  void enter(injected_function fn = nullptr) {
    if (!can_resume(fiber_))
      fail("an awaitable completed, or its waiter was destroyed, on another "
           "thread "
           "than its fiber's; compile with -fweft-migrate to allow that");
    phase_ = phase::running;
    outer_ = std::exchange(interfaces().running_task, this);
    awaiting_fiber* const outer = std::exchange(current_, base());
    const transfer t = switch_to(fiber_, this, fn);
    current_ = outer;
    interfaces().running_task = outer_;
    fiber_ = t.from;
    request_ = static_cast<request*>(t.data);
    phase_ = t.from == nullptr ? phase::ended : phase::asking;
  }

  static stand_in drive(task& own) {
    for (;;)
      co_await step{{}, &own};
  }

  void make_stand_in() {
    if (stand_in_)
      return;
    stand_in_ = drive(*this).handle;
    stand_in_.promise().own = this;
  }

  // An awaiter has called destroy() on the coroutine handle that stood for this
  // fiber.
  void lose_stand_in() {
    stand_in_ = nullptr;
    is_cancelled_ = true;
    if (phase_ != phase::waiting)
      return;
    enter(interrupt);
    advance().resume();
  }

  static transfer interrupt(void* from, void* data) {
    task& own = *static_cast<task*>(data);
    own.driver_ = from;
    own.unwind_or_skip();
    own.was_skipped_ = true;
    return {from, nullptr};
  }

  [[nodiscard]] bool is_in_destructor() const noexcept {
    return is_closing_ || std::uncaught_exceptions() != 0;
  }

  // Whether the destructors of a cancelled fiber may still await. They may only
  // while whatever the fiber refers to is still there.
  [[nodiscard]] bool may_outlast_cancellation() const noexcept {
    return owner_ <= owner::nobody && is_in_destructor();
  }

  void unwind_or_skip() {
    if (!std::exchange(may_skip_, false) || !is_in_destructor())
      unwinder_.unwind();
    unwinder_.count_skip();
  }

  std::coroutine_handle<> conclude() {
    if (owner_ != owner::on_fiber) {
      if (error_ && !is_cancelled_)
        terminate_with(error_);
      delete this;
    } else if (!is_cancelled_) {
      return waiter_;
    } else if (waiter_is_stand_in_) {
      waiter_.destroy();
    }
    return std::noop_coroutine();
  }

  awaiting_fiber* base() noexcept { return this; }

  // False for a driver from the first release.
  static bool is_running(const awaiting_fiber* driver) noexcept {
    task* each = interfaces().running_task;
    while (each != nullptr && each->base() != driver)
      each = each->outer_;
    return each != nullptr;
  }

  request* request_ = nullptr;
  task* outer_ = nullptr; // While it runs: the task that runs it.
  std::exception_ptr error_;
  std::coroutine_handle<stand_in::promise_type> stand_in_;
  std::coroutine_handle<> waiter_;
  unwinder unwinder_;
  phase phase_ = phase::unstarted;
  owner owner_;
  bool is_cancelled_ = false;
  bool is_closing_ = false;
  bool waiter_is_stand_in_ = false; // Then cancellation spreads to its task.
  bool was_skipped_ = false;
  bool may_skip_ = false; // The request in hand has no result.
};

} // namespace weft_v2
} // namespace weft::detail

#endif // WEFT_DETAIL_TASK_HPP
