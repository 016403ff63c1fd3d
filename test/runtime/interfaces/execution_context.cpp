// RUN: %matrix basic,compilers,sanitizers,compact,elided %s

#include "check.hpp"

#include <optional>
#include <thread>
#include <weft/execution_context.hpp>

using context = weft::execution_context;

template <class F> static context make(F body) {
  return weft::resumable(weft::protected_fixedsize(), std::move(body));
}

static void copies_share_and_the_last_unwinds() {
  context home = context::current();
  int steps = 0;
  std::optional<context> first = make([&] {
    const test::counted local;
    for (;; ++steps)
      home();
  });
  {
    context second = *first;
    second();
    (*first)();
    first.reset();
    CHECK(second() && steps == 2 && test::counted::alive == 1);
  }
  make([c = test::counted()] { CHECK(false); });
  CHECK(test::counted::alive == 0 && context::current() == home);
}

static void ends_and_throws_into_its_latest_parent() {
  std::string log;
  context home = context::current();
  context child = make([&] {
    home();
    log += "c";
    throw 1;
  });
  context parent = make([&] {
    CHECK(context::current() == parent);
    CHECK(test::throws<int>([&] { child(); }));
    log += "p";
  });
  child();
  CHECK(!parent() && !child && log == "cp");
}

static void a_context_that_loses_its_handles_is_unwound() {
  context home = context::current();
  context* own = nullptr;
  context c = make([&] {
    const test::counted local;
    *own = home;
    home();
    CHECK(false);
  });
  own = &c;
  c();
  CHECK(test::counted::alive == 0);
}

int main() {
  copies_share_and_the_last_unwinds();
  ends_and_throws_into_its_latest_parent();
  a_context_that_loses_its_handles_is_unwound();
  std::thread(ends_and_throws_into_its_latest_parent).join();
  CHECK(test::terminates([] { context::current()(); }, "is running"));
  CHECK(test::terminates([] { make([] {})()(); }, "has ended"));
}
