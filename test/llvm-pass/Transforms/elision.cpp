// An elided fiber leaves the loop that one would write by hand.
// DEFINE: %{compile} = %cxx -O2 -fweft-elide -S %s -Rpass='weft|loop-vectorize' -o %t.s
// DEFINE: %{check} = 2>&1 | FileCheck %s && FileCheck %s --check-prefix=ASM < %t.s
// RUN: %{compile} --target=x86_64-linux-gnu %{check}
// RUN: %{compile} --target=aarch64-linux-gnu %{check}
// RUN: %if thorough %{ %{compile} --target=riscv64-linux-gnu -march=rv64gcv %{check} %}
//
// RUN: %cxx -O2 -S %s -Rpass=weft -o %t.s 2>&1 | FileCheck %s --check-prefix=OFF
// OFF-NOT: elided
// OFF: lowered in place
// OFF-NOT: elided

#include <fiber_context>
#include <weft/generator.hpp>

using numbers = weft::generator<int>;
using array = std::span<const int>;

// The first three loops.
// CHECK-DAG: vectorized loop
// CHECK-DAG: vectorized loop
// CHECK-DAG: vectorized loop
//
// ASM-NOT: __weft_
// ASM-NOT: _Znwm
// ASM-NOT: __cxa_

extern "C" int bare(array all) {
  int value = 0;
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is elided into 'bare'
  std::fiber_context producer([&](std::fiber_context&& consumer) {
    for (const int n : all) {
      value = n;
      consumer = std::move(consumer).resume();
    }
    return std::move(consumer);
  });
  int sum = 0;
  while ((producer = std::move(producer).resume()))
    sum += value;
  return sum;
}

static numbers each(array all) {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is elided into 'pipeline'
  return numbers([all](auto& yield) {
    for (const int n : all)
      yield(n);
  });
}

static numbers odd(numbers all) {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is elided into 'pipeline'
  return numbers([all = std::move(all)](auto& yield) mutable {
    for (const int n : all)
      if (n % 2 != 0)
        yield(n);
  });
}

extern "C" int pipeline(array all) {
  int sum = 0;
  for (const int n : odd(each(all)))
    sum += n;
  return sum;
}

// The adaptor advances its range in four places, which are merged again.
extern "C" int adaptor(array all) {
  int sum = 0;
  for (const int n :
       each(all) | std::views::filter([](int n) { return n > 9; }))
    sum += n;
  return sum;
}

// The drop is a branch, and the places where the producer waits are folded.
// ASM-LABEL: stop_early:
// ASM: 42
// ASM-NOT: __weft_
// ASM-NOT: __cxa_
extern "C" int stop_early() {
  struct guard {
    int& total;
    ~guard() { total *= 2 + std::uncaught_exceptions() * 5; }
  };
  int total = 0;
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is elided into 'stop_early'
  for (const int n : numbers([&](auto& yield) {
         const guard multiplies{total};
         yield(1);
         yield(5);
         yield(100);
       })) {
    total += n;
    if (n == 5)
      break;
  }
  return total;
}

int unseen(int) noexcept;

// ASM-LABEL: lends:
// ASM-DAG: __weft_begin_lent_call_v1
// ASM-DAG: __weft_end_lent_call_v1
// ASM-DAG: __weft_end_loan_v1
// ASM-NOT: __weft_create
// ASM-NOT: __weft_suspend
extern "C" int lends(int count) {
  int sum = 0;
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is elided into 'lends'
  for (const int n : numbers([count](auto& yield) {
         for (int i = 0; i != count; ++i)
           yield(unseen(i));
       }))
    sum += n;
  return sum;
}
