// RUN: %matrix basic,compilers,sanitizers,compact,elided %s

#include "check.hpp"

#include <vector>
#include <weft/generator.hpp>

using numbers = weft::generator<int>;
static_assert(std::ranges::input_range<numbers> && std::ranges::view<numbers>);

static void halve(numbers::yielder& yield, int first, int last) {
  const test::counted frame;
  if (last - first == 1)
    return yield(first);
  halve(yield, first, (first + last) / 2);
  halve(yield, (first + last) / 2, last);
}

static numbers range(int first, int last) {
  return numbers([=](auto& yield) { halve(yield, first, last); });
}

int main() {
  int expected = 3;
  for (const int n : range(3, 20))
    CHECK(n == expected++);
  CHECK(expected == 20);

  // Dropped in the middle, and before the start.
  int sum = 0;
  for (const int n : range(1, 100) | std::views::take(3))
    sum += n;
  {
    const numbers unstarted([c = test::counted()](auto&) { CHECK(false); });
  }
  CHECK(sum == 6 && test::counted::alive == 0);

  numbers moved = range(0, 4);
  ++moved.begin();
  numbers other;
  other = std::move(moved);
  CHECK(*other.begin() == 1 && moved.begin() == moved.end());

  std::vector<int> values(3);
  for (int& value : weft::generator<int&>([&](auto& yield) {
         for (int& each : values)
           yield(each);
       }))
    value = 7;
  CHECK(values == std::vector{7, 7, 7});

  weft::generator<std::unique_ptr<int>> owners(
      std::allocator_arg, weft::fixedsize(), [](auto& yield) {
        yield(std::make_unique<int>(5));
        throw std::runtime_error("late");
      });
  auto at = owners.begin();
  const std::unique_ptr<int> taken = *at;
  CHECK(*taken == 5 && test::throws<std::runtime_error>([&] { ++at; }));
  CHECK(at == owners.end());

  CHECK(test::terminates([&] { ++at; }, "has ended"));
}
