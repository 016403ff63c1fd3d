// Objects that were compiled with the first release's headers keep working
// beside today's, or fail to link where their layouts would meet.
// Skipped in a copy of the sources that lacks the history.
// REQUIRES: native, first-release
// RUN: rm -rf %t && mkdir %t && git -C %root archive 83dbd84 runtime/include | tar -xC %t
// RUN: clang++ -std=c++20 -I%t/runtime/include -DFIRST -c %s -o %t/first.o
// RUN: %cxx %s %t/first.o -o %t/a && %t/a
// RUN: not %cxx -DPASS_ONE %s %t/first.o -o %t/a 2>&1 | FileCheck %s
// CHECK-DAG: undefined {{.*}}count_up[abi:v2]
// CHECK-DAG: undefined {{.*}}finish(weft::weft_v2::fiber

#include <weft/await.hpp>
#include <weft/fiber.hpp>
#include <weft/generator.hpp>

weft::generator<int> count_up();
void finish(const weft::fiber<>& f);
int first_of_its_own();
void wait_in_first(std::coroutine_handle<>& parked);
void start_in_first(void (*task)());

namespace {
struct park : std::suspend_always {
  std::coroutine_handle<>* parked;
  void await_suspend(std::coroutine_handle<> h) const { *parked = h; }
};
} // namespace

#ifdef FIRST

weft::generator<int> count_up() {
  return weft::generator<int>([](auto& yield) { yield(1), yield(2); });
}
void finish(const weft::fiber<>& f) { f.release(); }
int first_of_its_own() { return *count_up().begin(); }
void wait_in_first(std::coroutine_handle<>& parked) {
  weft::await(park{{}, &parked});
}
void start_in_first(void (*task)()) { weft::start_fiber(task); }

#else

#include "check.hpp"

int main() {
#ifdef PASS_ONE
  count_up();
  finish(weft::fiber<>([](auto&, std::monostate none) { return none; }));
#endif
  weft::generator<int> own([](auto& yield) { yield(first_of_its_own()); });
  CHECK(*own.begin() == 1);

  // No type passes between await() and its fiber, so these must agree.
  static std::coroutine_handle<> outer;
  static std::coroutine_handle<> inner;
  static int steps = 0;
  weft::start_fiber([] {
    start_in_first([] { weft::await(park{{}, &inner}), ++steps; });
    wait_in_first(outer);
    ++steps;
  });
  CHECK(steps == 0);
  outer.resume();
  CHECK(steps == 1);
  inner.resume();
  CHECK(steps == 2);
}

#endif
