// Unwinding through fibers that run one another.
// RUN: %matrix basic,sanitizers,compact,elided %s

#include "check.hpp"

#include <weft/await.hpp>
#include <weft/execution_context.hpp>
#include <weft/fiber.hpp>
#include <weft/generator.hpp>

using fiber = weft::fiber<int, int>;
using weft::execution_context;

static int destroyed;

template <class F> struct finally {
  F action;
  ~finally() {
    action();
    ++destroyed;
  }
};

// Calls `suspend` on a generator, with one local on each stack.
template <class F> static void within_generator(F suspend) {
  const finally outer{[] { CHECK(destroyed == 1); }};
  weft::generator<int> g([&](auto&) {
    const finally inner{[] {}};
    suspend();
  });
  g.begin();
}

static bool both_unwound() { return std::exchange(destroyed, 0) == 2; }

static void unwinds_through_a_generator() {
  weft::generator<int>([](auto& yield) {
    within_generator([&] { yield(1); });
  }).begin();
  CHECK(both_unwound());

  fiber([](const fiber& self, int) {
    within_generator([&] { self.suspend(1); });
    return 0;
  }).resume(0);
  CHECK(both_unwound());

  {
    weft::on_fiber waiting(
        [] { within_generator([] { weft::await(std::suspend_always()); }); });
    CHECK(!waiting.await_ready());
  }
  CHECK(both_unwound());
}

static void a_destructor_runs_another_fiber() {
  fiber([](const fiber& self, int) {
    const finally first{[] {}};
    const finally second{[] {
      CHECK(fiber([](const fiber&, int n) { return n; }).resume(7) == 7);
    }};
    return self.suspend(1);
  }).resume(0);
  CHECK(both_unwound());

  execution_context main = execution_context::current();
  weft::resumable(weft::protected_fixedsize(), [&] {
    const finally first{[&] { CHECK(execution_context::current() != main); }};
    const finally second{
        [] { CHECK(!weft::resumable(weft::protected_fixedsize(), [] {})()); }};
    main();
  })();
  CHECK(both_unwound() && execution_context::current() == main);
}

struct lends_its_result {
  struct awaiter : std::suspend_never {
    int value = 5;
    ~awaiter() { ++destroyed; }
    int& await_resume() { return value; }
  };
  awaiter operator co_await() const { return {}; }
};

int main() {
  unwinds_through_a_generator();
  a_destructor_runs_another_fiber();
  CHECK(weft::await(lends_its_result()) == 5 && destroyed == 0);
  CHECK(destroyed == 1);
}
