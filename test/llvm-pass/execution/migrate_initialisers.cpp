// After a move, a thread_local constructor runs on the new thread's object.
// RUN: %matrix basic -fweft-migrate %s
// RUN: %cxx -O2 -fweft-migrate %s -o %t && %run %t

#include "check.hpp"

#include <thread>
#include <weft/migrate.hpp>

struct anchored {
  anchored* self = this;
  ~anchored() { CHECK(self == this); }
};

thread_local anchored global;

int main() {
  fiber_context f([](fiber_context&& caller) {
    for (int step = 0; step != test::opaque(2); ++step) {
      thread_local anchored one, several[3];
      thread_local const anchored& extended = anchored();
      CHECK(global.self == &global && one.self == &one);
      CHECK(several[2].self == &several[2] && extended.self == &extended);
      test::resume(caller);
    }
    return std::move(caller);
  });
  test::resume(f);
  weft::disown(f);
  std::thread([&] {
    while (f)
      test::resume(f);
  }).join();
}
