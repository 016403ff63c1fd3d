// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Stops a fiber early by injecting an exception, so that its destructors run.

#include <cstdio>
#include <fiber_context>

namespace {

struct cancelled {};

struct connection {
  connection() { std::puts("connected"); }
  ~connection() { std::puts("disconnected"); }
};

} // namespace

int main() {
  std::fiber_context canceller;
  std::fiber_context worker([&](std::fiber_context&& caller) {
    try {
      const connection open;
      for (int request = 1;; ++request) {
        std::printf("served request %d\n", request);
        caller = std::move(caller).resume();
      }
    } catch (const cancelled&) {
      return std::move(canceller);
    }
  });

  for (int i = 0; i != 2; ++i)
    worker = std::move(worker).resume();

  // This function runs on the worker, as if its resume() had called it.
  std::move(worker).resume_with(
      [&](std::fiber_context&& caller) -> std::fiber_context {
        canceller = std::move(caller);
        throw cancelled();
      });
}
