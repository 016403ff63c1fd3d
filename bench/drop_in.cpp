// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Code that knows only Boost. It is built on stock Boost and with -fweft-boost,
// as separate programs, since one process cannot have both.

#include "harness.hpp"

#include <boost/coroutine2/all.hpp>
#include <boost/fiber/all.hpp>

namespace bench {
namespace {

using coroutine = boost::coroutines2::coroutine<word>;
namespace fibers = boost::fibers;

template <class F> [[gnu::noinline]] word sum_of(F producer) {
  word sum = 0;
  for (const word value : coroutine::pull_type(producer))
    sum += value;
  return sum;
}

void generator(benchmark::State& state) {
  measure(state, 2 * trips, fibonacci_sum(trips), [] {
    return sum_of([](coroutine::push_type& yield) {
      for (word a = 0, b = 1, i = 0; i != trips; ++i) {
        yield(a);
        a = std::exchange(b, a + b);
      }
    });
  });
}

void walk(const node& n, coroutine::push_type& yield) {
  if (n.left)
    walk(*n.left, yield);
  yield(n.value);
  if (n.right)
    walk(*n.right, yield);
}

void tree_walk(benchmark::State& state) {
  const tree input;
  measure(state, 2 * tree::walks * tree::size, tree::sum, [&] {
    return sum_of([&](coroutine::push_type& yield) {
      for (word i = 0; i != tree::walks; ++i)
        walk(input.root(), yield);
    });
  });
}

void fiber_yield(benchmark::State& state) {
  measure(state, 2 * trips, 2 * trips, [] {
    word count = 0;
    auto work = [&] {
      for (word i = 0; i != trips; ++i, ++count)
        boost::this_fiber::yield();
    };
    fibers::fiber other(work);
    work();
    other.join();
    return count;
  });
}

void channel(benchmark::State& state) {
  measure(state, 2 * trips, trips, [] {
    fibers::buffered_channel<word> there(2);
    fibers::buffered_channel<word> back(2);
    fibers::fiber other([&] {
      for (const word value : there)
        back.push(value + 1);
    });
    word value = 0;
    for (word i = 0; i != trips; ++i) {
      there.push(value);
      value = back.value_pop();
    }
    there.close();
    other.join();
    return value;
  });
}

// Each fiber starts ten more, and the leaves' numbers are summed on the way up.
word sum_leaves(word first, word count) {
  if (count == 1)
    return first;
  fibers::buffered_channel<word> results(16);
  for (word i = 0; i != 10; ++i)
    fibers::fiber(fibers::launch::dispatch, [=, &results] {
      results.push(sum_leaves(first + i * count / 10, count / 10));
    }).detach();
  word sum = 0;
  for (word i = 0; i != 10; ++i)
    sum += results.value_pop();
  return sum;
}

void skynet(benchmark::State& state) {
  constexpr word leaves = 1000;
  measure(state, 1110, leaves * (leaves - 1) / 2,
          [] { return sum_leaves(0, leaves); });
}

const bool added = [] {
  add("Coroutine2 generator", COLUMN, generator);
  add("Coroutine2 tree walk", COLUMN, tree_walk);
  add("Boost.Fiber yield", COLUMN, fiber_yield);
  add("Boost.Fiber channel", COLUMN, channel);
  add("Boost.Fiber skynet", COLUMN, skynet);
  return true;
}();

} // namespace
} // namespace bench
