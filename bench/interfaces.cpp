// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The "generator" row through each of the other interfaces, and a recursive
// generator.

#include "harness.hpp"

#include <weft/continuation.hpp>
#include <weft/execution_context.hpp>
#include <weft/fiber.hpp>
#include <weft/generator.hpp>

namespace bench {
namespace {

using numbers = weft::generator<word>;

template <class F> [[gnu::always_inline]] inline void fibonacci(F yield) {
  for (word a = 0, b = 1, i = 0; i != trips; ++i) {
    yield(word{a});
    a = std::exchange(b, a + b);
  }
}

[[gnu::noinline]] word by_continuation() {
  word sum = 0;
  for (weft::continuation c = weft::callcc([](weft::continuation&& consumer) {
         fibonacci([&](word n) { consumer = consumer.resume(n); });
         return std::move(consumer);
       });
       c; c = c.resume())
    sum += c.get_data<word>();
  return sum;
}

[[gnu::noinline]] word by_generator() {
  word sum = 0;
  for (const word n : numbers([](numbers::yielder& yield) {
         fibonacci([&](word next) { yield(next); });
       }))
    sum += n;
  return sum;
}

[[gnu::noinline]] word by_execution_context() {
  word value = 0;
  weft::execution_context consumer = weft::execution_context::current();
  weft::execution_context producer = weft::resumable(weft::fixedsize(), [&] {
    fibonacci([&](word n) {
      value = n;
      consumer();
    });
  });
  word sum = 0;
  while (producer())
    sum += value;
  return sum;
}

[[gnu::noinline]] word by_fiber() {
  using producer = weft::fiber<std::monostate, word>;
  const producer f([](const producer& self, std::monostate) {
    fibonacci([&](word n) { self.suspend(n); });
    return word{0};
  });
  word sum = 0;
  while (f.state() != weft::fiber_state::moribund)
    sum += f.resume();
  return sum;
}

template <word (*Sum)()> void generator(benchmark::State& state) {
  measure(state, 2 * trips, fibonacci_sum(trips), Sum);
}

void halve(word first, word last, numbers::yielder& yield) {
  if (last - first == 1) {
    yield(word{first});
    return;
  }
  halve(first, (first + last) / 2, yield);
  halve((first + last) / 2, last, yield);
}

void recursive_range(benchmark::State& state) {
  measure(state, 2 * trips, trips * (trips - 1) / 2, [] {
    word sum = 0;
    for (const word n :
         numbers([](numbers::yielder& yield) { halve(0, trips, yield); }))
      sum += n;
    return sum;
  });
}

const bool added = [] {
  add("weft::continuation", COLUMN, generator<by_continuation>);
  add("weft::generator", COLUMN, generator<by_generator>);
  add("weft::execution_context", COLUMN, generator<by_execution_context>);
  add("weft::fiber", COLUMN, generator<by_fiber>);
  add("recursive range", COLUMN, recursive_range);
  return true;
}();

} // namespace
} // namespace bench
