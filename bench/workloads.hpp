// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The rows, written once for every type with std::fiber_context's interface.

#ifndef WEFT_BENCH_WORKLOADS_HPP
#define WEFT_BENCH_WORKLOADS_HPP

#include "programs.hpp"

#include <optional>

namespace bench {
// Weft's columns use one type under different flags, so each needs its own
// copy of everything here.
namespace {

template <class Fiber> [[gnu::always_inline]] inline void resume(Fiber& f) {
  f = std::move(f).resume();
}

// Lets a fiber return, and tells whether it did.
template <class Fiber> [[gnu::always_inline]] inline bool finish(Fiber& f) {
  resume(f);
  return !f;
}

// Each side keeps N values, and its trip count, live across every switch.
template <class Fiber, std::size_t N> [[gnu::noinline]] word keep_live() {
  word theirs = 0;
  Fiber f([&theirs](Fiber&& caller) {
    live_values<N> values;
    for (word i = 0; i != trips; ++i) {
      values.step();
      resume(caller);
    }
    theirs = values.sum() + 1;
    return std::move(caller);
  });
  live_values<N> values;
  for (word i = 0; i != trips; ++i) {
    values.step();
    resume(f);
  }
  return finish(f) ? theirs + values.sum() : 0;
}

template <class Fiber, std::size_t N> void live(benchmark::State& state) {
  measure(state, 2 * trips, 2 * live_values<N>::expected + 1,
          keep_live<Fiber, N>);
}

// The peer answers until it is told to stop.
template <class Fiber> [[gnu::noinline]] word play_ping_pong() {
  word remaining = trips;
  Fiber f([&remaining](Fiber&& caller) {
    while (remaining != 0)
      resume(caller);
    return std::move(caller);
  });
  for (; remaining != 0; --remaining)
    resume(f);
  return finish(f);
}

template <class Fiber> void ping_pong(benchmark::State& state) {
  measure(state, 2 * trips, 1, play_ping_pong<Fiber>);
}

template <class Fiber> [[gnu::noinline]] word sum_generated() {
  word value = 0;
  Fiber f([&value](Fiber&& consumer) {
    for (word a = 0, b = 1, i = 0; i != trips; ++i) {
      value = a;
      resume(consumer);
      a = std::exchange(b, a + b);
    }
    return std::move(consumer);
  });
  word sum = 0;
  for (resume(f); f; resume(f))
    sum += value;
  return sum;
}

template <class Fiber> void generator(benchmark::State& state) {
  measure(state, 2 * trips, fibonacci_sum(trips), sum_generated<Fiber>);
}

template <class Fiber> void walk(const node& n, Fiber& consumer, word& value) {
  if (n.left)
    walk(*n.left, consumer, value);
  value = n.value;
  resume(consumer);
  if (n.right)
    walk(*n.right, consumer, value);
}

template <class Fiber> [[gnu::noinline]] word sum_tree(const node& root) {
  word value = 0;
  Fiber f([&](Fiber&& consumer) {
    for (word i = 0; i != tree::walks; ++i)
      walk(root, consumer, value);
    return std::move(consumer);
  });
  word sum = 0;
  for (resume(f); f; resume(f))
    sum += value;
  return sum;
}

template <class Fiber> void tree_walk(benchmark::State& state) {
  const tree input;
  measure(state, 2 * tree::walks * tree::size, tree::sum,
          [&] { return sum_tree<Fiber>(input.root()); });
}

// A switch `Depth` calls down, as in a scheduler's yield().
template <class Fiber, int Depth>
[[gnu::noinline]] word yield(Fiber& f, word count) {
  if constexpr (Depth == 1)
    resume(f);
  else
    count = opaque(yield<Fiber, Depth - 1>(f, count));
  return count + (Depth == 1);
}

template <class Fiber, int Depth> [[gnu::noinline]] word yield_often() {
  word theirs = 0;
  Fiber f([&theirs](Fiber&& caller) {
    word count = 0;
    while (count != trips)
      count = yield<Fiber, Depth>(caller, count);
    theirs = count;
    return std::move(caller);
  });
  word count = 0;
  while (count != trips)
    count = yield<Fiber, Depth>(f, count);
  return finish(f) ? count + theirs : 0;
}

template <class Fiber, int Depth> void nested(benchmark::State& state) {
  measure(state, 2 * trips, 2 * trips, yield_often<Fiber, Depth>);
}

// P0876's pattern: whoever suspends has its handle stored where it belongs.
template <class Fiber> struct strand {
  Fiber handle;

  [[gnu::always_inline]] void switch_to(strand& next) {
    std::move(next.handle).resume_with([this](Fiber&& self) {
      handle = std::move(self);
      return Fiber();
    });
  }
};

// The same game as play_ping_pong.
template <class Fiber> [[gnu::noinline]] word play_with_strands() {
  struct {
    strand<Fiber> ours, theirs;
    word remaining = trips;
  } game;
  game.theirs.handle = Fiber([&game](Fiber&&) {
    auto& [ours, theirs, remaining] = game;
    while (remaining != 0)
      theirs.switch_to(ours);
    return std::move(ours.handle);
  });
  for (; game.remaining != 0; --game.remaining)
    game.ours.switch_to(game.theirs);
  game.ours.switch_to(game.theirs);
  return !game.ours.handle && !game.theirs.handle;
}

// The same again with plain resume(), to tell the cost of injection from that
// of keeping handles in memory.
template <class Fiber> [[gnu::noinline]] word play_with_stored_handles() {
  struct {
    std::optional<Fiber> ours, theirs;
    word remaining = trips;
  } game;
  game.theirs.emplace([&game](Fiber&& caller) {
    auto& [ours, theirs, remaining] = game;
    ours = std::move(caller);
    while (remaining != 0)
      resume(*ours);
    return std::move(*ours);
  });
  for (; game.remaining != 0; --game.remaining)
    resume(*game.theirs);
  return finish(*game.theirs);
}

template <class Fiber> void stored_handles(benchmark::State& state) {
  measure(state, 2 * trips, 1, play_with_stored_handles<Fiber>);
}

template <class Fiber> void filament(benchmark::State& state) {
  measure(state, 2 * trips, 1, play_with_strands<Fiber>);
}

template <class Fiber>
[[gnu::noinline]] void go_round(std::vector<Fiber>& all) {
  for (Fiber& f : all)
    resume(f);
}

template <class Fiber, word Size> void ring(benchmark::State& state) {
  struct {
    word visits = 0;
    bool done = false;
  } shared;
  std::vector<Fiber> all;
  for (word i = 0; i != Size; ++i)
    all.emplace_back([&shared](Fiber&& scheduler) {
      for (auto& [visits, done] = shared; !done; resume(scheduler))
        ++visits;
      return std::move(scheduler);
    });
  for (int warm_up = 0; warm_up != 30; ++warm_up)
    go_round(all);
  measure(state, 2 * trips, trips, [&] {
    shared.visits = 0;
    for (word lap = 0; lap != trips / Size; ++lap)
      go_round(all);
    return shared.visits;
  });
  shared.done = true;
  go_round(all);
}

template <class Fiber> [[gnu::noinline]] word run_short_fibers() {
  word sum = 0;
  for (word i = 1; i <= trips; ++i) {
    Fiber f([&sum, i](Fiber&& caller) {
      sum += i;
      return std::move(caller);
    });
    resume(f);
  }
  return sum;
}

template <class Fiber> void create(benchmark::State& state) {
  measure(state, trips, trips * (trips + 1) / 2, run_short_fibers<Fiber>);
}

template <class Fiber> bool add_column(const char* column) {
  add("ping-pong", column, ping_pong<Fiber>);
  add("generator", column, generator<Fiber>);
  add("tree walk", column, tree_walk<Fiber>);
  add("not inlined", column, nested<Fiber, 1>);
  add("3 calls deep", column, nested<Fiber, 3>);
  add("parser", column, parse<Fiber>);
  add("seldom suspends", column, seldom<Fiber>);
  if constexpr (requires(Fiber f, Fiber (*fn)(Fiber&&)) {
                  std::move(f).resume_with(fn);
                }) {
    add("scheduler", column, pipeline<Fiber>);
    add("filament", column, filament<Fiber>);
  }
  add("filament by resume()", column, stored_handles<Fiber>);
  add("0 live", column, live<Fiber, 0>);
  add("1 live", column, live<Fiber, 1>);
  add("3 live", column, live<Fiber, 3>);
  add("6 live", column, live<Fiber, 6>);
  add("12 live", column, live<Fiber, 12>);
  add("ring of 100", column, ring<Fiber, 100>);
  add("ring of 10000", column, ring<Fiber, 10'000>);
  add("create-run-destroy", column, create<Fiber>);
  return true;
}

} // namespace
} // namespace bench

#endif // WEFT_BENCH_WORKLOADS_HPP
