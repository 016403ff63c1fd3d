// Misuse stops with a message: by default at -O0, and otherwise on request.
// RUN: %matrix basic,compilers -DWEFT_CHECKS=1 %s
// RUN: %cxx -O0 %s -o %t && %run %t
// RUN: %cxx -O2 -fweft-checks %s -o %t && %run %t
// RUN: %cxx -O0 -fno-weft-checks %s -S -o - | not grep 'cannot resume'
// RUN: %cxx -O2 %s -S -o - | not grep 'cannot resume'

#include "check.hpp"

#include <thread>

int main() {
  CHECK(test::terminates([] { fiber_context().resume(); },
                         "resume an empty fiber_context"));
  CHECK(test::terminates([] { fiber_context().resume_with(test::end_at_once); },
                         "resume an empty fiber_context"));
  CHECK(test::terminates(
      [] {
        fiber_context f(
            [](fiber_context&& c) { return std::move(c).resume(); });
        std::thread([&] { test::resume(f); }).join();
        test::resume(f);
      },
      "belongs to another thread"));
}
