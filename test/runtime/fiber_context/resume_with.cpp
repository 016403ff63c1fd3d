// [fibercontext.mem]: resume_with().
// RUN: %matrix basic,compilers,compact,elided %s

#include "check.hpp"

#include <memory>

alignas(16) static std::byte memory[64 * 1024];

[[gnu::noinline]] static bool on_fiber() {
  const auto* here = static_cast<std::byte*>(__builtin_frame_address(0));
  return here > memory && here < std::end(memory);
}

template <class F> static fiber_context make(F entry) {
  return {entry, memory, [](auto) {}};
}

static void runs_on_the_target_before_it_continues() {
  std::string log;
  auto note = [&](fiber_context&& caller) {
    log += on_fiber() ? "i" : "?";
    return std::move(caller);
  };
  fiber_context f = make([&](fiber_context&& caller) {
    log += "1";
    test::resume(caller);
    log += "2";
    return std::move(caller);
  });
  f = std::move(f).resume_with(note);
  f = std::move(f).resume_with(note);
  CHECK(log == "i1i2" && f.empty());
}

static void its_result_replaces_the_caller() {
  fiber_context parked;
  auto park = [&](fiber_context&& caller) {
    parked = std::move(caller);
    return fiber_context();
  };
  fiber_context f([&](fiber_context&& caller) {
    CHECK(caller.empty());
    CHECK(std::move(parked).resume().empty());
    return std::move(parked);
  });
  f = std::move(f).resume_with(park);
  CHECK(std::move(f).resume_with(park).empty());
}

static void forwards_any_callable_without_a_copy() {
  struct by_category {
    std::unique_ptr<int> seen = std::make_unique<int>();
    fiber_context note(int category, fiber_context& f) const {
      *seen = category;
      return std::move(f);
    }
    fiber_context operator()(fiber_context&& f) & { return note(1, f); }
    fiber_context operator()(fiber_context&& f) const& { return note(2, f); }
    fiber_context operator()(fiber_context&& f) && { return note(3, f); }
  } fn;
  fiber_context f([](fiber_context&& caller) {
    for (int i = 0; i != 4; ++i)
      test::resume(caller);
    return std::move(caller);
  });
  const int& seen = *fn.seen;
  f = std::move(f).resume_with(fn);
  CHECK(seen == 1);
  f = std::move(f).resume_with(std::as_const(fn));
  CHECK(seen == 2);
  f = std::move(f).resume_with(std::move(fn));
  CHECK(seen == 3);
  f = std::move(f).resume_with(test::end_at_once);
  f = std::move(f).resume_with(&test::end_at_once);
  CHECK(f.empty());
}

static void may_itself_suspend() {
  std::string log;
  fiber_context f([&](fiber_context&& caller) {
    test::resume(caller);
    log += "c";
    return std::move(caller);
  });
  test::resume(f);
  auto pause = [&](fiber_context&& caller) {
    log += "a";
    return std::move(caller).resume();
  };
  f = std::move(f).resume_with(pause);
  log += "b";
  f = std::move(f).resume_with(&fiber_context::resume);
  test::resume(f);
  CHECK(log == "abc" && f.empty());
}

static void its_exception_leaves_the_targets_resume() {
  fiber_context resumer;
  auto raise = [&](fiber_context&& caller) -> fiber_context {
    resumer = std::move(caller);
    throw 42;
  };
  fiber_context f([&](fiber_context&& caller) {
    CHECK(test::throws<int>([&] { test::resume(caller); }));
    return std::move(resumer);
  });
  test::resume(f);
  CHECK(std::move(f).resume_with(raise).empty());

  // A fiber that has not started has no handler.
  CHECK(test::terminates(
      [&] { fiber_context(test::end_at_once).resume_with(raise); }));
}

int main() {
  runs_on_the_target_before_it_continues();
  its_result_replaces_the_caller();
  forwards_any_callable_without_a_copy();
  may_itself_suspend();
  its_exception_leaves_the_targets_resume();
}
