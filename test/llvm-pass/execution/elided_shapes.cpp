// Each way to make and use a fiber that elision covers gives the right values.
// RUN: %matrix elision %s
// RUN: %if thorough %{ %matrix basic,compilers %s %}

#include "check.hpp"
#include <algorithm>
#include <optional>
#include <vector>
#include <weft/continuation.hpp>
#include <weft/generator.hpp>

using numbers = weft::generator<int>;

namespace {

volatile int hidden_five = 5;

numbers up_to(int end) {
  return numbers([end](auto& yield) {
    for (int n = 1; n <= end; ++n)
      yield(n);
  });
}

numbers odd(numbers all) {
  return numbers([all = std::move(all)](auto& yield) mutable {
    for (const int n : all)
      if (n % 2 != 0)
        yield(n);
  });
}

template <int Depth> numbers shifted(int end) {
  if constexpr (Depth == 0)
    return up_to(end);
  else
    return numbers([end](auto& yield) {
      for (const int n : shifted<Depth - 1>(end))
        yield(n + 1);
    });
}

// Its order shows in the result.
[[gnu::always_inline]] inline int digits(auto&& range) {
  int result = 0;
  for (const int n : range)
    result = result * 10 + n;
  return result;
}

void twice(numbers::yielder& yield, int n) {
  yield(n);
  yield(n);
}

void pairs(numbers::yielder& yield) {
  twice(yield, 1);
  twice(yield, hidden_five);
}

[[gnu::noinline]] void bare(int five) {
  int value = 0;
  fiber_context squares([&](fiber_context&& consumer) {
    for (int n = 1; n < five; ++n) {
      value = n * n;
      consumer = std::move(consumer).resume();
    }
    return std::move(consumer);
  });
  CHECK(WEFT_MIGRATE || squares.can_resume());
  int sum = 0;
  while ((squares = std::move(squares).resume()))
    sum += value;
  CHECK(sum == 30);
}

[[gnu::noinline]] void continuation(int five) {
  int sum = 0;
  for (auto c = weft::callcc([five](weft::continuation&& consumer) {
         for (int n = 0; n != five; ++n)
           consumer = consumer.resume(n);
         return std::move(consumer);
       });
       c; c = c.resume())
    sum += c.get_data<int>();
  CHECK(sum == 10);
}

[[gnu::noinline]] void factories(int five) {
  CHECK(digits(up_to(five)) == 12345);
  CHECK(digits(up_to(five - 5)) == 0);
  CHECK(digits(odd(odd(up_to(five)))) == 135);
  CHECK(digits(shifted<4>(five)) == 56789);
  CHECK(digits(numbers(pairs)) == 1155);
}

numbers doubled_ones(numbers all) {
  return numbers([all = std::move(all)](auto& yield) mutable {
    for (const int n : all)
      if (n != 1) {
        yield(n);
      } else {
        yield(1);
        yield(1);
      }
  });
}

// The places where the stages may wait multiply.
[[gnu::noinline]] void many_states(int five) {
  CHECK(digits(doubled_ones(doubled_ones(doubled_ones(up_to(five - 3))))) ==
        111111112);
}

[[gnu::noinline]] void adaptors(int five) {
  CHECK(digits(up_to(2 * five) |
               std::views::filter([](int n) { return n % 3 != 0; }) |
               std::views::transform([](int n) { return n + 1; }) |
               std::views::take(4)) == 2356);
}

[[gnu::noinline]] void in_step(int five) {
  numbers all = up_to(five);
  numbers some = odd(up_to(five));
  int sum = 0;
  for (auto a = all.begin(), b = some.begin();
       a != all.end() && b != some.end(); ++a, ++b)
    sum += *a * *b;
  CHECK(sum == 1 + 6 + 15);
  CHECK(digits(all) == 45);
}

// Their destructors look alike, and LLVM would merge them.
[[gnu::noinline]] void both_dropped(int five) {
  numbers first([five](auto& yield) { yield(int{five}); });
  numbers second([](auto& yield) { yield(1); });
  first.begin();
  CHECK(*second.begin() == 1);
}

[[gnu::noinline]] void made_in_a_loop(int five) {
  int sum = 0;
  for (int i = 0; i != five; ++i) {
    std::optional<numbers> maybe;
    if (i != 3)
      maybe.emplace(up_to(five));
    if (maybe && i != 1)
      for (const int n : *maybe) {
        if (n > i)
          break;
        sum += n;
      }
  }
  CHECK(sum == 3 + 10);
}

[[gnu::noinline]] void references(int five) {
  std::vector<int> all(five, 1);
  for (int& n : weft::generator<int&>([&](auto& yield) {
         for (int& each : all) {
           yield(each);
           each *= 2;
         }
       }))
    n += 2;
  CHECK(std::ranges::count(all, 6) == 5);
}

// The inner producer suspends the outer one.
[[gnu::noinline]] void outer_yielder(int five) {
  const auto produce = [five](auto& outer) {
    for (const int n : numbers([&](auto& inner) {
           for (int i = 1; i != five; ++i) {
             outer(i);
             inner(i + five);
           }
         }))
      outer(n);
  };
  CHECK(digits(numbers(produce) | std::views::take(4)) == 1627);
}

} // namespace

int main() {
  for (auto* each :
       {bare, continuation, factories, many_states, adaptors, in_step,
        both_dropped, made_in_a_loop, references, outer_yielder})
    each(hidden_five);
}
