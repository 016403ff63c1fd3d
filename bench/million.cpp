// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The time and memory that many live counters take: as coroutines, as compact
// fibers and as fibers on stacks.

#include "../test/support/memory.hpp"

#include <chrono>
#include <coroutine>
#include <cstdio>
#include <cstdlib>
#include <fiber_context>
#include <sys/wait.h>
#include <unistd.h>
#include <vector>
#include <weft/stack.hpp>

namespace {

using std::fiber_context;

struct tally {
  long total = 0;
  bool is_ending = false;
};

void yield(fiber_context& caller) { caller = std::move(caller).resume(); }

template <bool IsCompact> class fiber_counter {
public:
  void start(tally& shared) {
    const auto entry = [&shared](fiber_context&& caller) {
      for (long n = 1; !shared.is_ending; ++n) {
        shared.total += n;
        yield(caller);
      }
      return std::move(caller);
    };
    if constexpr (IsCompact)
      fiber_ = weft::make_fiber(weft::compact, entry).resume();
    else
      fiber_ = fiber_context(entry).resume();
  }
  void resume() { yield(fiber_); }

private:
  fiber_context fiber_;
};

class coroutine_counter {
public:
  void start(tally& shared) { handle_ = count(shared).handle; }
  void resume() const { handle_.resume(); }

private:
  struct task {
    struct promise_type {
      task get_return_object() {
        return {std::coroutine_handle<promise_type>::from_promise(*this)};
      }
      static std::suspend_never initial_suspend() { return {}; }
      static std::suspend_never final_suspend() noexcept { return {}; }
      static void return_void() {}
      static void unhandled_exception() { std::abort(); }
    };
    std::coroutine_handle<> handle;
  };

  static task count(tally& shared) {
    for (long n = 1; !shared.is_ending; ++n) {
      shared.total += n;
      co_await std::suspend_always();
    }
  }

  std::coroutine_handle<> handle_;
};

template <class Counter> bool measure(const char* name, long count) {
  using clock = std::chrono::steady_clock;
  using seconds = std::chrono::duration<double>;
  std::vector<Counter> all(count);
  tally shared;
  const long before = test::resident();
  const auto start = clock::now();
  for (Counter& each : all)
    each.start(shared);
  const auto made = clock::now();
  for (Counter& each : all)
    each.resume();
  const auto resumed = clock::now();
  const long peak = test::resident() - before;
  shared.is_ending = true;
  for (Counter& each : all)
    each.resume();
  const auto ended = clock::now();
  std::printf("%ld %s: made in %.3f s, resumed in %.3f s, ended in %.3f s, "
              "%ld bytes each, %.1f MiB kept\n",
              count, name, seconds(made - start).count(),
              seconds(resumed - made).count(), seconds(ended - resumed).count(),
              peak / count,
              static_cast<double>(test::resident() - before) / test::mib);
  return shared.total == 3 * count;
}

// Each in a new process, so that none reuses the memory of another.
template <class Counter> bool report(const char* name, long fewest) {
  for (const long count : {fewest, 10 * fewest}) {
    if (fork() == 0)
      std::exit(measure<Counter>(name, count) ? EXIT_SUCCESS : EXIT_FAILURE);
    if (int status = 0; wait(&status) < 0 || status != 0)
      return false;
  }
  return true;
}

} // namespace

int main() {
  if (report<coroutine_counter>("coroutines", 1'000'000) &&
      report<fiber_counter<true>>("compact fibers", 1'000'000) &&
      report<fiber_counter<false>>("fibers on stacks", 100'000))
    return 0;
  std::fputs("a run failed, or had a wrong result\n", stderr);
  return 1;
}
