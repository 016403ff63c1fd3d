// A merge that would leave a block with very many phis is refused.
// REQUIRES: native
// RUN: %cxx -O2 -fweft-elide -mllvm -weft-elide-max-phis=1 -S %s -o /dev/null \
// RUN:   -Rpass-missed=weft 2>&1 | FileCheck %s

#include <weft/generator.hpp>

bool decide(long) noexcept;

void consume() {
  // CHECK: :[[@LINE+1]]:{{.*}} not elided: it and its maker would carry too many values
  for (const long n : weft::generator<long>([](auto& yield) {
         for (long a = 0, b = 1, c = 2;; a += b, b += c, c *= a)
           yield(a);
       }))
    if (decide(n))
      break;
}
