// A generator whose producer has nothing to destroy and no handler is dropped
// without an exception. Any other is still unwound.
// DEFINE: %{flags} = %s -Wl,--wrap=__cxa_allocate_exception
// RUN: %cxx -O2 %{flags} -o %t && %run %t
// RUN: %if native %{ %cxx -O1 -fsanitize=address %{flags} -o %t && %t %}

#include "check.hpp"
#include <weft/generator.hpp>

using numbers = weft::generator<int>;

static int throws;

extern "C" void* __real___cxa_allocate_exception(std::size_t size);
extern "C" void* __wrap___cxa_allocate_exception(std::size_t size) {
  ++throws;
  return __real___cxa_allocate_exception(size);
}

namespace {

// Returns the number of exceptions that the drop took.
template <class... Args> int drop(Args... args) {
  throws = 0;
  for (const int n : numbers(std::move(args)...))
    if (n == 2)
      break;
  return throws;
}

[[gnu::noinline]] void walk(numbers::yielder& yield, int depth) {
  if (depth == 0)
    return;
  walk(yield, depth - 1);
  yield(int{depth});
  walk(yield, depth - 1);
}

[[gnu::noinline]] void guarded_walk(numbers::yielder& yield) {
  const test::counted guard;
  walk(yield, 3);
}

numbers::yielder* parked;

[[gnu::noinline]] void guarded_walk_of_parked() { guarded_walk(*parked); }

} // namespace

int main() {
  const auto plain = [](auto& yield) {
    for (int n = 0;; ++n)
      yield(n + (std::rand() < 0));
  };
  CHECK(drop(plain) == 0);
  CHECK(drop([](auto& yield) { walk(yield, 3); }) == 0);
  CHECK(drop(std::allocator_arg, weft::fixedsize(1 << 16), plain) == 0);
  CHECK(drop([capture = test::counted()](auto& yield) { walk(yield, 3); }) ==
        0);
  CHECK(test::counted::alive == 0);

  CHECK(drop([](auto& yield) { guarded_walk(yield); }) == 1);
  CHECK(drop([](auto& yield) {
          const test::counted guard;
          walk(yield, 3);
        }) == 1);
  CHECK(drop([](auto& yield) {
          parked = &yield;
          guarded_walk_of_parked();
        }) == 1);
  CHECK(test::counted::alive == 0);

  bool was_caught = false;
  drop([&](auto& yield) {
    try {
      walk(yield, 3);
    } catch (...) {
      was_caught = true;
    }
  });
  CHECK(was_caught);
  CHECK(test::terminates(
      [] { drop([](auto& yield) noexcept { walk(yield, 3); }); }));
}
