// RUN: %matrix basic,compilers,sanitizers,compact,elided %s
// RUN: %matrix %if thorough %{basic%} %else %{elided%} %s -fweft-migrate

#include "check.hpp"

#include <memory>
#include <thread>
#include <weft/await.hpp>
#include <weft/generator.hpp>

using handle = std::coroutine_handle<>;
static handle parked;

template <class Suspend> struct awaiter {
  Suspend suspend;
  static bool await_ready() { return false; }
  auto await_suspend(handle h) { return suspend(h); }
  static int await_resume() { return 1; }
};
template <class F> static awaiter<F> with(F f) { return {f}; }
static auto park() {
  return with([](handle h) { parked = h; });
}

struct by_member {
  auto operator co_await() const { return park(); }
};
struct by_function {};
static auto operator co_await(by_function) { return park(); }

struct task {
  struct promise_type {
    task get_return_object() {
      return {std::coroutine_handle<promise_type>::from_promise(*this)};
    }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { CHECK(false); }
  };
  handle own;
};

static int wait_in_every_way() {
  weft::await(std::suspend_never());
  int sum = weft::await(park()) + weft::await(by_member()) +
            weft::await(by_function());
  sum += weft::await(with([](handle h) { return parked = h, true; }));
  sum += weft::await(with([](handle) { return false; }));
  sum += weft::await(with([](handle h) { return h; }));
  sum += weft::await(with([](handle h) { h.resume(); }));
  CHECK(test::throws<int>([] { weft::await(with([](handle) { throw 1; })); }));
  return sum + weft::await(weft::on_fiber([] { return weft::await(park()); }));
}

static task results_and_exceptions(int& sum) {
  sum = co_await weft::on_fiber(wait_in_every_way);
  sum += *co_await weft::on_fiber(+[] { return std::make_unique<int>(10); });
  try {
    co_await weft::on_fiber(+[] { throw weft::await(park()); });
  } catch (const int thrown) {
    sum += 100 * thrown;
  }
}

static task never_finishes() {
  co_await weft::on_fiber(+[] {
    const test::counted local;
    weft::await(park());
    CHECK(false);
  });
}

static void complete_elsewhere() {
  static thread_local int id = 1;
  int seen = 0;
  weft::start_fiber([&] {
    seen = id;
    weft::await(park());
    seen += id;
  });
  std::thread([] { id = 10, parked.resume(); }).join();
  CHECK(seen == 11);
}

static void generators_move_with_their_task() {
  int sum = 0;
  weft::start_fiber([&] {
    for (const int n : weft::generator<int>([](auto& yield) {
           for (;;)
             yield(weft::await(park()));
         }))
      if (sum += n + weft::await(park()); sum == 6)
        break;
  });
  while (parked)
    std::thread([] { std::exchange(parked, nullptr).resume(); }).join();
  CHECK(sum == 6);
}

struct connection : test::counted {
  struct goodbye : std::suspend_always {
    static void await_suspend(handle h) { parked = h; }
  };
  ~connection() { weft::await(goodbye()); }
};

static void captures_end_on_their_fiber() {
  weft::start_fiber(std::allocator_arg, weft::fixedsize(),
                    [c = std::make_unique<connection>()] {});
  CHECK(test::counted::alive == 1);
  std::exchange(parked, nullptr).resume();
  CHECK(test::counted::alive == 0);

  // A view keeps them, and so does an lvalue, which can run again.
  weft::start_fiber([] {
    auto lend = [s = std::string(50, 'x')] { return std::string_view(s); };
    CHECK(weft::await(weft::on_fiber(lend)) == std::string(50, 'x'));
    weft::on_fiber counter(
        [n = 0, c = test::counted()]() mutable { return ++n; });
    CHECK(weft::await(counter) == 1 && weft::await(counter) == 2);
    CHECK(weft::await(std::move(counter)) == 3 && test::counted::alive == 0);
    CHECK(test::throws<std::logic_error>(
        [&] { weft::await(counter); })); // NOLINT(*-use-after-move)
  });

  struct touchy {
    ~touchy() noexcept(false) {} // NOLINT(*-use-equals-default)
    void operator()() const {}
  };
  weft::start_fiber(touchy());
}

static void destroying_the_handle_cancels() {
  weft::start_fiber([] {
    const connection outer;
    weft::await(weft::on_fiber([] {
      const test::counted inner;
      weft::await(park());
      CHECK(false);
    }));
    CHECK(false);
  });
  std::exchange(parked, nullptr).destroy();
  CHECK(test::counted::alive == 1); // The destructor waits.
  std::exchange(parked, nullptr).resume();
  CHECK(test::counted::alive == 0);

  // A loop that shuts down destroys the destructor's handle too.
  weft::start_fiber(
      [c = std::make_unique<connection>()] { weft::await(park()); });
  while (parked)
    std::exchange(parked, nullptr).destroy();
  CHECK(test::counted::alive == 0);

  // With its waiter gone, a destructor cannot wait.
  CHECK(!weft::on_fiber([] {
           const connection local;
           weft::await(std::suspend_always());
         }).await_ready());
  CHECK(test::counted::alive == 0 && !parked);

  weft::start_fiber([c = test::counted()] {
    weft::on_fiber inner([] { weft::await(park()); });
    CHECK(!inner.await_ready());
    weft::await(with([&](handle h) { return inner.await_suspend(h); }));
  });
  std::exchange(parked, nullptr).destroy();
  CHECK(test::counted::alive == 0);

  weft::start_fiber([c = test::counted()] {
    weft::await(with([](handle h) { h.destroy(); }));
    CHECK(false);
  });
  CHECK(test::counted::alive == 0);
}

int main() {
  int sum = 0;
  const task t = results_and_exceptions(sum);
  while (!t.own.done())
    std::exchange(parked, nullptr).resume();
  t.own.destroy();
  CHECK(sum == 118);

  const task cancelled = never_finishes();
  CHECK(test::counted::alive == 1);
  cancelled.own.destroy();
  CHECK(test::counted::alive == 0);

  captures_end_on_their_fiber();
  destroying_the_handle_cancels();

  CHECK(test::terminates([] { weft::await(park()); }, "needs a fiber"));
  CHECK(test::terminates([] { weft::start_fiber([] { throw 1; }); }));
  if (WEFT_MIGRATE) {
    complete_elsewhere();
    generators_move_with_their_task();
  } else if (WEFT_CHECKS) // Sanitizers refuse threads after a fork.
    CHECK(test::terminates(complete_elsewhere, "-fweft-migrate"));
}
