// An elided producer keeps its lines and variables, and a backtrace goes on
// from a borrowed stack into the maker, also on another thread.
// REQUIRES: native
// RUN: %cxx -O2 -g -fweft-elide -Rpass=weft %s -o %t 2>&1 | grep 'is elided'
// RUN: gdb -q -batch -ex 'break inspect if n == 2' -ex run -ex bt -ex up \
// RUN:   -ex 'print i' -ex 'break inspect' -ex continue -ex up -ex 'print sum' %t \
// RUN:   | FileCheck %s

#include <thread>
#include <weft/generator.hpp>

[[gnu::noinline]] int inspect(int n) {
  volatile int unseen[64];
  unseen[n] = n;
  return unseen[n] + 10;
}

// CHECK: #0 inspect
// CHECK-NEXT: #1 {{.*}} at {{.*}}debuggers_elided.cpp:[[@LINE+9]]
// CHECK: consume (count={{.*}}) at {{.*}}debuggers_elided.cpp:[[@LINE+6]]
// CHECK: start_thread
// CHECK: $1 = 2
// CHECK: $2 = 41
[[gnu::noinline]] int consume(int count) {
  int sum = 0;
  for (const int n : weft::generator<int>([count](auto& yield) {
         for (int i = 0; i != count; ++i)
           yield(inspect(i));
       }))
    sum += inspect(n);
  return sum;
}

int main(int argc, char**) {
  int sum = 0;
  std::thread([&] { sum = consume(argc + 3); }).join();
  return sum == 86 ? 0 : 1;
}
