// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// For count_instructions.py: two fibers that keep nothing but each other.

#include <fiber_context>

static int remaining = 5000;

int main() {
  std::fiber_context f([](std::fiber_context&& caller) {
    while (--remaining != 0)
      caller = std::move(caller).resume();
    return std::move(caller);
  });
  while (f)
    f = std::move(f).resume();
  return remaining;
}
