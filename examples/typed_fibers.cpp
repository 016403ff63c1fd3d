// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Two uses of weft::fiber: a generator that can be told to stop, and an arena
// that cancels its other workers when the first one finishes.

#include <cstdint>
#include <cstdio>
#include <optional>
#include <vector>
#include <weft/fiber.hpp>

namespace {

enum class order : std::uint8_t { go_on, cancel };
using worker = weft::fiber<order, std::optional<int>>;

int sum_until_negative(const std::vector<int>& numbers) {
  const worker elements([&](const worker& self, order next) {
    for (auto n = numbers.begin(); next == order::go_on && n != numbers.end();
         ++n)
      next = self.suspend(*n);
    return std::nullopt;
  });
  int sum = 0;
  order next = order::go_on;
  while (const std::optional<int> n = elements.resume(next))
    if (*n < 0)
      next = order::cancel;
    else
      sum += *n;
  return sum;
}

worker slow_square(int n) {
  return worker([n](const worker& self, order next) -> std::optional<int> {
    for (int turn = 0; turn != n; ++turn, next = self.suspend())
      if (next == order::cancel) {
        std::printf("cancelled %d\n", n);
        return std::nullopt;
      }
    return n * n;
  });
}

int first_result(const std::vector<worker>& arena) {
  for (;;)
    for (const worker& w : arena)
      if (const std::optional<int> result = w.resume(order::go_on)) {
        for (const worker& other : arena)
          if (other != w)
            other.resume(order::cancel);
        return *result;
      }
}

} // namespace

int main() {
  std::printf("%d\n", sum_until_negative({1, 2, 3, -1, 100}));
  std::printf("%d\n",
              first_result({slow_square(9), slow_square(3), slow_square(7)}));
}
