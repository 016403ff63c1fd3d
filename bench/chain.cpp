// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A value passed along a million coroutines, compact fibers or fibers on
// stacks. Each link adds one and transfers straight to the next.

#include "../test/support/memory.hpp"

#include <chrono>
#include <coroutine>
#include <cstdio>
#include <cstdlib>
#include <fiber_context>
#include <vector>
#include <weft/stack.hpp>

namespace {

constexpr long links = 1'000'000;
constexpr long laps = 5;

template <bool IsCompact> class fiber_chain {
public:
  fiber_chain() {
    for (long i = 0; i != links; ++i) {
      const auto entry = [this, i](std::fiber_context&& maker) {
        return run(i, std::move(maker));
      };
      if constexpr (IsCompact)
        slots_[i] = weft::make_fiber(weft::compact, entry).resume();
      else
        slots_[i] = std::fiber_context(entry).resume();
    }
  }

  ~fiber_chain() {
    is_ending_ = true;
    for (long i = 0; i != links; ++i)
      slots_[i] = std::move(slots_[i]).resume();
  }

  long pass(long value) {
    value_ = value;
    slots_[links - 1] = std::move(slots_[0]).resume();
    return value_;
  }

private:
  std::fiber_context run(long i, std::fiber_context from) {
    from = std::move(from).resume();
    while (!is_ending_) {
      slots_[i == 0 ? links : i - 1] = std::move(from);
      ++value_;
      from = std::move(slots_[i + 1]).resume();
    }
    return from;
  }

  // The last slot is for the caller of pass().
  std::vector<std::fiber_context> slots_{links + 1};
  long value_ = 0;
  bool is_ending_ = false;
};

class coroutine_chain {
public:
  coroutine_chain() {
    for (long i = 0; i != links; ++i)
      slots_[i] = run(i).handle;
    slots_[links] = std::noop_coroutine();
  }

  ~coroutine_chain() {
    for (long i = 0; i != links; ++i)
      slots_[i].destroy();
  }

  long pass(long value) {
    value_ = value;
    slots_[0].resume();
    return value_;
  }

private:
  struct link {
    struct promise_type {
      link get_return_object() {
        return {std::coroutine_handle<promise_type>::from_promise(*this)};
      }
      static std::suspend_always initial_suspend() { return {}; }
      static std::suspend_always final_suspend() noexcept { return {}; }
      static void return_void() {}
      static void unhandled_exception() { std::abort(); }
    };
    std::coroutine_handle<> handle;
  };

  struct transfer_to : std::suspend_always {
    std::coroutine_handle<> next;
    [[nodiscard]] auto await_suspend(std::coroutine_handle<>) const {
      return next;
    }
  };

  link run(long i) {
    for (;;) {
      ++value_;
      co_await transfer_to{{}, slots_[i + 1]};
    }
  }

  std::vector<std::coroutine_handle<>> slots_{links + 1};
  long value_ = 0;
};

template <class Chain> bool report(const char* name) {
  using clock = std::chrono::steady_clock;
  using nanoseconds = std::chrono::duration<double, std::nano>;
  const long before = test::resident();
  const auto start = clock::now();
  Chain chain;
  const auto made = clock::now();
  long value = 0;
  for (long lap = 0; lap != laps; ++lap)
    value = chain.pass(value);
  const auto passed = clock::now();
  std::printf("%ld %s: %.0f ns to make, %.1f ns per hop, %ld bytes each\n",
              links, name, nanoseconds(made - start).count() / links,
              nanoseconds(passed - made).count() / (links * laps),
              (test::resident() - before) / links);
  return value == links * laps;
}

} // namespace

int main() {
  if (report<coroutine_chain>("coroutines") &&
      report<fiber_chain<true>>("compact fibers") &&
      report<fiber_chain<false>>("fibers on stacks"))
    return 0;
  std::fputs("wrong result\n", stderr);
  return 1;
}
