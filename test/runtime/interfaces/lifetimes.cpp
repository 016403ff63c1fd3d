// Fibers that lose their last reference while they run, and fibers in the
// destructors of static and thread-local objects.
// RUN: %cxx -O1 %if native %{ -fsanitize=address %} %s -o %t && %run %t | FileCheck %s
// RUN: %if thorough %{ %cxx -O2 -fweft-elide %s -o %t && %run %t | FileCheck %s %}
// RUN: %if thorough %{ %cxx -O2 -fweft-compact %s -o %t && %run %t | FileCheck %s %}
// CHECK-COUNT-6: all five work

#include "check.hpp"

#include <pthread.h>
#include <thread>
#include <weft/await.hpp>
#include <weft/continuation.hpp>
#include <weft/execution_context.hpp>
#include <weft/fiber.hpp>
#include <weft/generator.hpp>

using context = weft::execution_context;
using fiber = weft::fiber<std::string, int>;

template <class F> static context make(F body) {
  return weft::resumable(weft::protected_fixedsize(), std::move(body));
}

// Each state replaces itself by the next, and hands it a value from its stack.
static void a_machine_of_fibers_keeps_one_alive() {
  static std::optional<fiber> state;
  struct step {
    int operator()(const fiber& self, const std::string& trail) const {
      const test::counted local;
      CHECK(test::counted::alive == 1);
      if (trail.size() == 100) {
        state.reset();
        self.suspend(7);
      } else {
        state = fiber(step());
        self.switchto(*state, trail + '.');
      }
      CHECK(false);
      return 0;
    }
  };
  state = fiber(step());
  CHECK(state->resume() == 7 && test::counted::alive == 0);
}

static void a_machine_of_contexts_keeps_one_alive() {
  static std::optional<context> state;
  static int steps = 0;
  struct step {
    void operator()() const {
      const test::counted local;
      CHECK(test::counted::alive == 1);
      if (++steps == 100)
        return;
      state = make(step());
      (*state)();
      CHECK(false);
    }
  };
  state = make(step());
  (*state)();
  CHECK(steps == 100 && test::counted::alive == 0);
  state.reset();
}

template <class F> struct finally {
  F action;
  ~finally() { action(); }
};

// The helper asks for the dropper, which can go on only through its victim.
static void a_dropped_context_ends_before_its_dropper_goes_on() {
  context home = context::current();
  std::string log;
  context helper = make([&] { log += "h", home(); });
  make([&] {
    const finally last{[&] { helper(), log += "v"; }};
    home();
  })();
  CHECK(log == "hv");
}

// Captures end on the successor, where their destructors may run other fibers.
static void captures_do_not_disturb_an_outcome() {
  auto runs = [](auto f) { return std::make_shared<finally<decltype(f)>>(); };
  CHECK(test::throws<int>(
      [&] { make([c = runs([] { make([] {})(); })] { throw 1; })(); }));

  const auto other = [] {
    fiber([](const fiber&, const std::string&) { return 0; }).resume();
  };
  CHECK(fiber([&](const fiber& outer, const std::string&) {
          fiber([&, c = runs(other)](const fiber&, const std::string&) -> int {
            outer.retire(3);
          }).resume();
          return 0;
        }).resume() == 3);
}

static void use_all_five() {
  int sum = 0;
  for (const int n : weft::generator<int>([](auto& yield) { yield(1); }))
    sum += n;
  weft::callcc([&](weft::continuation&& c) { return ++sum, c.resume(); });
  context home = context::current();
  CHECK(home && make([&] { ++sum, home(); })());
  sum += fiber([](auto& self, const std::string&) {
           return self.suspend(1), 0;
         }).resume();
  weft::start_fiber([&] { ++sum; });
  CHECK(sum == 5);
  std::puts("all five work");
}

// It is made before the thread's first context, and so destroyed after that
// would be if it were a thread-local too.
static void use_before_and_after() {
  thread_local const finally late{use_all_five};
  use_all_five();
}

int main() {
  static const finally last{use_all_five};
  use_before_and_after();
  std::thread([] {
    use_before_and_after();
    pthread_key_t key{};
    pthread_key_create(&key, [](void*) { use_all_five(); });
    pthread_setspecific(key, &last);
  }).join();

  a_machine_of_fibers_keeps_one_alive();
  a_machine_of_contexts_keeps_one_alive();
  a_dropped_context_ends_before_its_dropper_goes_on();
  captures_do_not_disturb_an_outcome();
}
