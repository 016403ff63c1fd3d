// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The time and memory that many live default fibers take.

#include "../test/support/memory.hpp"

#include <chrono>
#include <cstdio>
#include <fiber_context>
#include <vector>

int main() {
  using clock = std::chrono::steady_clock;
  using seconds = std::chrono::duration<double>;
  for (const long count : {100'000, 1'000'000}) {
    std::vector<std::fiber_context> all(count);
    const long before = test::resident();
    const auto start = clock::now();
    for (std::fiber_context& f : all)
      f = std::fiber_context([](std::fiber_context&& caller) {
            return std::move(caller).resume();
          }).resume();
    const long peak = test::resident() - before;
    const auto made = clock::now();
    for (std::fiber_context& f : all)
      f = std::move(f).resume();
    std::printf("%ld fibers: made in %.2f s, ended in %.2f s, %.2f KiB each, "
                "%.1f MiB kept\n",
                count, seconds(made - start).count(),
                seconds(clock::now() - made).count(),
                static_cast<double>(peak) /
                    static_cast<double>(count * test::kib),
                static_cast<double>(test::resident() - before) / test::mib);
  }
}
