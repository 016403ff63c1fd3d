// Built once for each kind of object, with -Dplayer=<name>.

#include "check.hpp"

// Adds one to `total` on each of its turns, the last time by an exception.
[[gnu::visibility("default")]] fiber_context player(int& total) {
  return fiber_context([&total](fiber_context&& caller) {
    for (int turn = 0; turn != 3; ++turn) {
      CHECK(caller.can_resume() && !std::current_exception());
      caller = std::move(caller).resume_with([&](fiber_context&& self) {
        ++total;
        return std::move(self);
      });
    }
    try {
      throw 1;
    } catch (const int step) {
      test::resume(caller);
      total += step;
    }
    return std::move(caller);
  });
}
