// Passing data with a switch allocates nothing.
// RUN: %matrix basic,compilers,compact,elided %s

#include "check.hpp"

#include <array>
#include <cstdlib>
#include <weft/continuation.hpp>

static int allocations;

[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  return std::malloc(size);
}
[[gnu::noinline]] void operator delete(void* p) noexcept { std::free(p); }
[[gnu::noinline]] void operator delete(void* p, std::size_t) noexcept {
  std::free(p);
}

int main() {
  using weft::continuation;
  using large = std::array<int, 200>;
  continuation c = weft::callcc([](continuation&& caller) {
    for (caller = caller.resume(); caller.data_available();)
      caller = caller.resume(caller.get_data<large>(), 7);
    return std::move(caller);
  });

  const int before = allocations;
  c = c.resume(large{5});
  CHECK((c.get_data<large, int>() == std::tuple(large{5}, 7)));
  c = c.resume_with([](continuation&&) { return large{6}; }, large{});
  CHECK((c.get_data<large, int>() == std::tuple(large{6}, 7)));
  CHECK(allocations == before);

  // The counter does see an allocation.
  operator delete(test::opaque(operator new(1)));
  CHECK(allocations == before + 1);
}
