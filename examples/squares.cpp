// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A generator: one fiber makes values and another uses them.

#include <cstdio>
#include <fiber_context>

int main() {
  int value = 0;
  std::fiber_context squares([&](std::fiber_context&& consumer) {
    for (int n = 1; n <= 5; ++n) {
      value = n * n;
      consumer = std::move(consumer).resume();
    }
    return std::move(consumer); // Ends this fiber and resumes that one.
  });

  while ((squares = std::move(squares).resume()))
    std::printf("%d\n", value);
}
