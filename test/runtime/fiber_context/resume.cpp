// [fibercontext.mem]: resume(), with [fibercontext.empty] and .implicit.
// RUN: %matrix basic,compilers,compact,elided %s

#include "check.hpp"

#include <thread>

static void empties_the_object_before_the_target_runs() {
  fiber_context f;
  f = fiber_context([&](fiber_context&& caller) {
    CHECK(f.empty());
    test::resume(caller);
    return std::move(caller);
  });
  fiber_context suspended = std::move(f).resume();
  CHECK(f.empty() && !suspended.empty());
  CHECK(std::move(suspended).resume().empty());
}

static int descend(fiber_context& other, int depth) {
  test::resume(other);
  return depth == 0 ? 0 : test::opaque(descend(other, depth - 1)) + depth;
}

static void each_fiber_has_its_own_calls() {
  int theirs = 0;
  fiber_context f([&](fiber_context&& caller) {
    theirs = descend(caller, 9);
    return std::move(caller);
  });
  CHECK(descend(f, 10) == 55 && theirs == 45 && f.empty());
}

int main() {
  empties_the_object_before_the_target_runs();
  each_fiber_has_its_own_calls();
  std::thread(each_fiber_has_its_own_calls).join();
}
