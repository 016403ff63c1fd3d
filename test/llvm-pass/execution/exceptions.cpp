// Exceptions and backtraces work at and after a switch.
// RUN: %matrix frames %s

#include "hostile_peer.hpp"

#include <execinfo.h>

[[gnu::noinline]] static void trace_and_throw(void* outer_return) {
  void* frames[16];
  const int depth = backtrace(frames, 16);
  CHECK(depth >= 3 && frames[2] == outer_return);
  throw 1;
}

// Tail merging would like to make one of these two switches.
[[gnu::noinline]] static int same_tails(test::hostile_peer& peer, bool which) {
  static volatile int side;
  if (which) {
    side = test::opaque(1);
    peer.visit();
    trace_and_throw(__builtin_return_address(0));
  } else {
    side = side + 2;
    peer.visit();
    trace_and_throw(__builtin_return_address(0));
  }
  return side;
}

// The switch is outside the try, so its call site needs an entry that says "no
// handler here", or the personality routine terminates.
[[gnu::noinline]] static void with_another_landing_pad(fiber_context& other) {
  try {
    test::opaque(+[] {})();
  } catch (...) {
    CHECK(false);
  }
  test::resume(other);
  CHECK(false);
}

int main() {
  test::hostile_peer peer;
  for (const bool which : {false, true}) {
    const long kept = test::opaque(1234L);
    CHECK(test::throws<int>([&] { same_tails(peer, test::opaque(which)); }));
    CHECK(kept == 1234);
  }

  fiber_context home;
  fiber_context f([&](fiber_context&& caller) {
    CHECK(test::throws<int>([&] { with_another_landing_pad(caller); }));
    return std::move(home);
  });
  std::move(f).resume().resume_with([&](fiber_context&& c) -> fiber_context {
    home = std::move(c);
    throw 2;
  });
}
