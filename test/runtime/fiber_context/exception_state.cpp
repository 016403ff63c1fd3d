// [except.handle] and [except.uncaught] are per fiber.
// RUN: %matrix frames,compilers,compact,elided %s

#include "check.hpp"

struct error : test::counted {
  int id;
  explicit error(int n) : id(n) {}
};

static int current_id() {
  if (!std::current_exception())
    return 0;
  try {
    throw;
  } catch (const error& e) {
    return e.id;
  }
}

static fiber_context suspend_in_handler(int id) {
  fiber_context f([id](fiber_context&& caller) {
    CHECK(current_id() == 0);
    try {
      throw error(id);
    } catch (const error&) {
      test::resume(caller);
      CHECK(current_id() == id);
    }
    CHECK(current_id() == 0);
    return std::move(caller);
  });
  return std::move(f).resume();
}

static void handlers_end_in_either_order() {
  for (const int first : {0, 1}) {
    fiber_context both[] = {suspend_in_handler(1), suspend_in_handler(2)};
    CHECK(current_id() == 0 && error::alive == 2);
    test::resume(both[first]);
    CHECK(error::alive == 1);
    test::resume(both[1 - first]);
    CHECK(error::alive == 0);
  }
}

static void injected_function_sees_the_targets() {
  fiber_context f = suspend_in_handler(1);
  try {
    throw error(2);
  } catch (const error&) {
    f = std::move(f).resume_with([](fiber_context&& caller) {
      CHECK(current_id() == 1);
      return std::move(caller);
    });
    CHECK(current_id() == 2);
  }
}

static void destructor_switches_during_an_injected_throw() {
  fiber_context home;
  struct guard {
    fiber_context& other;
    ~guard() {
      CHECK(std::uncaught_exceptions() == 1);
      test::resume(other);
      CHECK(std::uncaught_exceptions() == 1);
    }
  };
  fiber_context f([&](fiber_context&& caller) {
    CHECK(test::throws<error>([&] {
      const guard g{home};
      test::resume(caller);
    }));
    CHECK(std::uncaught_exceptions() == 0);
    return std::move(home);
  });
  test::resume(f);
  f = std::move(f).resume_with([&](fiber_context&& caller) -> fiber_context {
    home = std::move(caller);
    throw error(3);
  });
  CHECK(std::uncaught_exceptions() == 0);
  test::resume(f);
  CHECK(std::uncaught_exceptions() == 0 && f.empty());
}

// A loop tests the exception state once, if nothing in it can change that.
static void loops_keep_their_state() {
  fiber_context watcher([](fiber_context&& caller) {
    for (int i = 0; i != 200; ++i) {
      CHECK(!std::current_exception());
      test::resume(caller);
    }
    return std::move(caller);
  });
  const int trips = test::opaque(50);
  try {
    throw error(4);
  } catch (const error&) {
    for (int i = 0; i != trips; ++i)
      test::resume(watcher);
    CHECK(current_id() == 4);
  }
  for (int i = 0; watcher; ++i)
    try {
      if (i % 2 != 0)
        throw error(5);
      test::resume(watcher);
    } catch (const error&) {
      test::resume(watcher);
      CHECK(current_id() == 5);
    }
}

int main() {
  handlers_end_in_either_order();
  injected_function_sees_the_targets();
  destructor_switches_during_an_injected_throw();
  loops_keep_their_state();
}
