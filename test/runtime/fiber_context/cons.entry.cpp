// [fibercontext.cons]: fiber_context(F&& entry).
// RUN: %matrix basic,compilers,compact,elided %s

#include "check.hpp"

#include <array>
#include <memory>

static void entry_waits_for_the_first_resume() {
  bool entered = false;
  fiber_context f([&](fiber_context&& caller) {
    entered = true;
    CHECK(!caller.empty());
    return std::move(caller);
  });
  CHECK(!entered && !f.empty());
  test::resume(f);
  CHECK(entered);
}

static void entry_is_decay_copied() {
  struct entry {
    int calls = 0;
    test::counted instance;
    fiber_context operator()(fiber_context&& caller) {
      ++calls;
      return std::move(caller);
    }
  } original;
  fiber_context f(original);
  CHECK(test::counted::alive == 2);
  test::resume(f);
  CHECK(original.calls == 0 && test::counted::alive == 1);
}

static void entry_may_be_move_only() {
  int seen = 0;
  fiber_context f([&seen, p = std::make_unique<int>(7)](fiber_context caller) {
    seen = *p;
    return caller;
  });
  test::resume(f);
  CHECK(seen == 7);
}

static void result_may_be_convertible() {
  struct wrapper {
    fiber_context inner;
    operator fiber_context() && { return std::move(inner); }
  };
  struct entry {
    wrapper operator()(fiber_context&& caller) && {
      return {std::move(caller)};
    }
  };
  fiber_context f(entry{});
  test::resume(f);
  CHECK(f.empty());
}

static void entry_may_exceed_a_default_stack() {
  static struct {
    std::array<char, 1 << 20> bytes;
    fiber_context operator()(fiber_context&& caller) const {
      CHECK(bytes.front() == 1 && bytes.back() == 2);
      return std::move(caller);
    }
  } huge;
  huge.bytes.front() = 1;
  huge.bytes.back() = 2;
  fiber_context f(huge);
  test::resume(f);
}

static void throwing_copy_leaks_no_stack() {
  struct entry {
    const void** place;
    explicit entry(const void** p) : place(p) {}
    entry(const entry& other) : place(other.place) {
      *place = this;
      throw 42;
    }
    fiber_context operator()(fiber_context&& f) { return std::move(f); }
  };
  const void* first = nullptr;
  const void* second = nullptr;
  CHECK(test::throws<int>([&] { fiber_context f{entry(&first)}; }));
  CHECK(test::throws<int>([&] { fiber_context f{entry(&second)}; }));
  CHECK(first == second);
}

int main() {
  entry_waits_for_the_first_resume();
  entry_is_decay_copied();
  entry_may_be_move_only();
  result_may_be_convertible();
  entry_may_exceed_a_default_stack();
  throwing_copy_leaks_no_stack();
}
