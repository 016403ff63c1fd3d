// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Three tasks in a pipeline. Compile with -Rpass-analysis=weft to see which
// functions can suspend.

#include "scheduler.hpp"

#include <cstdio>
#include <fiber_context>

int main() {
  scheduler<std::fiber_context> tasks;
  channel<int, std::fiber_context> numbers(tasks);
  channel<int, std::fiber_context> cubes(tasks);

  tasks.spawn([&] {
    for (int n = 1; n <= 4; ++n) {
      numbers.send(n);
      tasks.yield();
    }
    numbers.close();
  });
  tasks.spawn([&] {
    while (const std::optional<int> n = numbers.receive())
      cubes.send(*n * *n * *n);
    cubes.close();
  });
  tasks.spawn([&] {
    while (const std::optional<int> cube = cubes.receive())
      std::printf("%d\n", *cube);
  });
  tasks.run();
}
