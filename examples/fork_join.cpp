// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Fibonacci numbers by forking a fiber for one half and waiting for it.

#include <cstdio>
#include <deque>
#include <weft/await.hpp>

namespace {

std::deque<std::coroutine_handle<>> ready;

struct take_turns : std::suspend_always {
  static void await_suspend(std::coroutine_handle<> h) { ready.push_back(h); }
};

// A value that one fiber sets and another awaits.
struct slot {
  int value = -1;
  std::coroutine_handle<> waiter;

  void set(int v) {
    value = v;
    if (waiter)
      ready.push_back(waiter);
  }
  [[nodiscard]] bool await_ready() const { return value >= 0; }
  void await_suspend(std::coroutine_handle<> h) { waiter = h; }
  [[nodiscard]] int await_resume() const { return value; }
};

int fibonacci(int n) {
  if (n < 2)
    return n;
  slot forked;
  weft::start_fiber([&] {
    weft::await(take_turns());
    forked.set(fibonacci(n - 1));
  });
  const int own = fibonacci(n - 2);
  return own + weft::await(forked);
}

} // namespace

int main() {
  weft::start_fiber([] { std::printf("%d\n", fibonacci(12)); });
  for (; !ready.empty(); ready.pop_front())
    ready.front().resume();
}
