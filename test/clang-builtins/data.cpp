// The data word travels both ways, and through an injected function.
// RUN: %matrix basic %s

#include "check.hpp"

#include <bit>

static void* word(long n) { return std::bit_cast<void*>(n); }

static __fiber_transfer double_it(void* from, void* data) {
  return {from, word(2 * std::bit_cast<long>(data))};
}

[[noreturn]] static void add_one(void* from, void* data, void*) {
  for (__fiber_transfer t{from, data};;)
    t = __builtin_fiber_resume_with(
        t.from, word(std::bit_cast<long>(t.data) + 1), nullptr);
}

int main() {
  __fiber_transfer t{weft::detail::create_fiber(add_one, 0, 1).handle, word(1)};
  t = __builtin_fiber_resume_with(t.from, t.data, test::opaque(&double_it));
  CHECK(t.data == word(3));
  t = __builtin_fiber_resume_with(t.from, t.data, nullptr);
  CHECK(t.data == word(4));
  t = __builtin_fiber_resume_with(t.from, t.data, double_it);
  CHECK(t.data == word(9));
  t = __builtin_fiber_resume_with(t.from, t.data, test::opaque(&double_it));
  CHECK(t.data == word(19));
  decltype(&double_it) none = nullptr;
  t = __builtin_fiber_resume_with(t.from, t.data, test::opaque(none));
  CHECK(t.data == word(20));
}
