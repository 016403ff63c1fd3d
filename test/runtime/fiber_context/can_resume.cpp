// [fibercontext.mem]: can_resume(), and a fiber's owning thread.
// RUN: %matrix frames,compilers,compact,elided %s

#include "check.hpp"

#include <thread>

static thread_local int local = 0;

template <class F> static void on_new_thread(F f) { std::thread(f).join(); }

int main() {
  const fiber_context none;
  static_assert(noexcept(none.can_resume()));
  CHECK(!none.can_resume());

  // A thread's default fiber is its own, from its very first switch.
  fiber_context inspector([](fiber_context&& caller) {
    for (int i = 0; i != 3; ++i) {
      CHECK(caller.can_resume());
      on_new_thread([&] { CHECK(!caller.can_resume()); });
      test::resume(caller);
    }
    return std::move(caller);
  });
  while (inspector)
    test::resume(inspector);

  // The first thread to resume a fiber owns it.
  local = 1;
  int seen = 0;
  static fiber_context f([&](fiber_context&& caller) {
    seen = local;
    return std::move(caller).resume();
  });
  CHECK(f.can_resume());
  on_new_thread([&] {
    local = 2;
    CHECK(f.can_resume());
    test::resume(f);
    CHECK(f.can_resume());
  });
  CHECK(seen == 2 && !f.can_resume());

  // A later thread inherits that one's stack and thread pointer, but no fiber.
  on_new_thread([&] {
    fiber_context(test::end_at_once).resume();
    CHECK(!f.can_resume());
  });
  std::_Exit(0); // Nobody is left who could end f.
}
