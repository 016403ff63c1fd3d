// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The rows that C++20 coroutines can express. They cannot suspend inside a
// plain function, and have no injection.

#include "harness.hpp"

#include <coroutine>
#include <exception>

namespace bench {
namespace {

// Resumed by hand. It may await another, which then runs in its place.
class task {
public:
  struct promise_type;
  using handle = std::coroutine_handle<promise_type>;

  struct promise_type {
    promise_type* root = this;
    std::coroutine_handle<> innermost = handle::from_promise(*this);
    std::coroutine_handle<> parent = std::noop_coroutine();

    struct return_to_parent : std::suspend_always {
      static std::coroutine_handle<> await_suspend(handle self) noexcept {
        return self.promise().root->innermost = self.promise().parent;
      }
    };

    task get_return_object() { return task(handle::from_promise(*this)); }
    static std::suspend_always initial_suspend() { return {}; }
    static return_to_parent final_suspend() noexcept { return {}; }
    static void return_void() {}
    static void unhandled_exception() { std::terminate(); }
  };

  explicit task(handle h) : handle_(h) {}
  task(task&& other) noexcept : handle_(std::exchange(other.handle_, {})) {}
  ~task() {
    if (handle_)
      handle_.destroy();
  }

  void resume() const { handle_.resume(); }
  void resume_innermost() const { handle_.promise().innermost.resume(); }
  [[nodiscard]] bool done() const { return handle_.done(); }

  static bool await_ready() { return false; }
  [[nodiscard]] std::coroutine_handle<> await_suspend(handle parent) const {
    promise_type& child = handle_.promise();
    child.parent = parent;
    child.root = parent.promise().root;
    return child.root->innermost = handle_;
  }
  static void await_resume() {}

private:
  handle handle_;
};

constexpr std::suspend_always pause;

// Each coroutine is noinline, or the optimiser would leave no switch to time.
[[gnu::noinline]] task answer(const word& remaining) {
  while (remaining != 0)
    co_await pause;
}

void ping_pong(benchmark::State& state) {
  measure(state, 2 * trips, 1, [] {
    word remaining = trips;
    const task t = answer(remaining);
    for (; remaining != 0; --remaining)
      t.resume();
    t.resume();
    return word{t.done()};
  });
}

[[gnu::noinline]] task fibonacci(word& value) {
  for (word a = 0, b = 1, i = 0; i != trips; ++i) {
    value = a;
    co_await pause;
    a = std::exchange(b, a + b);
  }
}

void generator(benchmark::State& state) {
  measure(state, 2 * trips, fibonacci_sum(trips), [] {
    word value = 0;
    word sum = 0;
    const task t = fibonacci(value);
    for (t.resume(); !t.done(); t.resume())
      sum += value;
    return sum;
  });
}

[[gnu::noinline]] task walk(const node& n, word& value) {
  if (n.left)
    co_await walk(*n.left, value);
  value = n.value;
  co_await pause;
  if (n.right)
    co_await walk(*n.right, value);
}

void tree_walk(benchmark::State& state) {
  const tree input;
  measure(state, 2 * tree::walks * tree::size, tree::sum, [&] {
    word value = 0;
    word sum = 0;
    for (word i = 0; i != tree::walks; ++i) {
      const task t = walk(input.root(), value);
      for (t.resume(); !t.done(); t.resume_innermost())
        sum += value;
    }
    return sum;
  });
}

[[gnu::noinline]] task halve(word first, word last, word& value) {
  if (last - first == 1) {
    value = first;
    co_await pause;
    co_return;
  }
  co_await halve(first, (first + last) / 2, value);
  co_await halve((first + last) / 2, last, value);
}

void recursive_range(benchmark::State& state) {
  measure(state, 2 * trips, trips * (trips - 1) / 2, [] {
    word value = 0;
    word sum = 0;
    const task t = halve(0, trips, value);
    for (t.resume(); !t.done(); t.resume_innermost())
      sum += value;
    return sum;
  });
}

template <std::size_t N> [[gnu::noinline]] task keep_live(word& result) {
  live_values<N> values;
  for (word i = 0; i != trips; ++i) {
    values.step();
    co_await pause;
  }
  result = values.sum() + 1;
}

template <std::size_t N> void live(benchmark::State& state) {
  measure(state, 2 * trips, 2 * live_values<N>::expected + 1, [] {
    word theirs = 0;
    const task t = keep_live<N>(theirs);
    live_values<N> values;
    for (word i = 0; i != trips; ++i) {
      values.step();
      t.resume();
    }
    t.resume();
    return theirs + values.sum();
  });
}

[[gnu::noinline]] task count_visits(word& visits) {
  for (;;) {
    ++visits;
    co_await pause;
  }
}

template <word Size> void ring(benchmark::State& state) {
  word visits = 0;
  std::vector<task> all;
  all.reserve(Size);
  for (word i = 0; i != Size; ++i)
    all.push_back(count_visits(visits));
  measure(state, 2 * trips, trips, [&] {
    visits = 0;
    for (word lap = 0; lap != trips / Size; ++lap)
      for (const task& t : all)
        t.resume();
    return visits;
  });
}

[[gnu::noinline]] task add_to(word& sum, word value) {
  sum += value;
  co_return;
}

void create(benchmark::State& state) {
  measure(state, trips, trips * (trips + 1) / 2, [] {
    word sum = 0;
    for (word i = 1; i <= trips; ++i)
      add_to(sum, i).resume();
    return sum;
  });
}

const bool added = [] {
  add("ping-pong", COLUMN, ping_pong);
  add("generator", COLUMN, generator);
  add("tree walk", COLUMN, tree_walk);
  add("recursive range", COLUMN, recursive_range);
  add("0 live", COLUMN, live<0>);
  add("1 live", COLUMN, live<1>);
  add("3 live", COLUMN, live<3>);
  add("6 live", COLUMN, live<6>);
  add("12 live", COLUMN, live<12>);
  add("ring of 100", COLUMN, ring<100>);
  add("ring of 10000", COLUMN, ring<10'000>);
  add("create-run-destroy", COLUMN, create);
  return true;
}();

} // namespace
} // namespace bench
