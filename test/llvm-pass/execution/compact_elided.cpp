// A compact fiber waits beside, and inside, the generators that are elided into it.
// RUN: %cxx -O2 -fweft-elide -Rpass=weft -Rpass-missed=weft %s -o %t 2> %t.log
// RUN: grep 'fiber is compact' %t.log && grep 'is elided' %t.log
// RUN: not grep 'not compact' %t.log && %run %t

#include "check.hpp"

#include <weft/generator.hpp>
#include <weft/stack.hpp>

namespace {

using numbers = weft::generator<long>;

// It runs on the stack that is lent to an elided fiber.
[[gnu::noinline]] long square(long n) {
  volatile long frame[64];
  frame[n] = n * n;
  return frame[n];
}

[[gnu::noinline]] void hold_stack(fiber_context& caller) {
  test::resume(caller);
}

long sum_squares(fiber_context& caller, bool waits_inside) {
  long sum = 0;
  for (const long n : numbers([&](auto& yield) {
         for (long i = 1; i != test::opaque(4); ++i) {
           if (waits_inside)
             test::resume(caller);
           yield(square(i));
         }
       })) {
    sum += n;
    test::resume(caller);
  }
  return sum;
}

} // namespace

int main() {
  long total = 0;
  fiber_context all[3];
  for (fiber_context& each : all)
    each = weft::make_fiber(weft::compact, [&total](fiber_context&& caller) {
      const long first = sum_squares(caller, test::opaque(false));
      hold_stack(caller);
      const long second = sum_squares(caller, test::opaque(true));
      total += first + second;
      return std::move(caller);
    });
  test::opaque(&all);
  test::resume(all[0]);
  while (all[2])
    for (fiber_context& each : all)
      if (each)
        test::resume(each);
  CHECK(total == 6L * 14);
}
