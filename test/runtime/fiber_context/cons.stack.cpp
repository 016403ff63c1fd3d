// [fibercontext.cons]: fiber_context(F&& entry, span<byte> stack, D&& deleter).
// RUN: %matrix basic,compilers,compact,elided %s

#include "check.hpp"

#include <array>
#include <cstring>
#include <memory>

using stack = std::span<std::byte>;
alignas(64) static std::byte memory[64 * 1024];

static void never_called(stack) { CHECK(false); }

static void runs_on_the_stack_and_hands_it_back() {
  stack returned;
  fiber_context f = {[](fiber_context&& caller) {
                       auto* here =
                           static_cast<std::byte*>(__builtin_frame_address(0));
                       CHECK(here > memory && here < std::end(memory));
                       test::resume(caller);
                       return std::move(caller);
                     },
                     memory,
                     [&, mark = std::make_unique<int>(5)](stack s) {
                       // The deleter may not itself lie in what it frees.
                       std::memset(s.data(), 0xff, s.size());
                       CHECK(*mark == 5);
                       returned = s;
                     }};
  test::resume(f);
  CHECK(returned.empty());
  test::resume(f);
  CHECK(returned.data() == memory && returned.size() == sizeof memory);
}

static void aligns_whatever_the_length() {
  struct alignas(64) wide {
    char c;
  };
  for (std::size_t length = 32'000; length != 32'070; ++length) {
    fiber_context f(
        [capture = wide{}](fiber_context&& caller) {
          alignas(16) const char local = 0;
          CHECK(std::uintptr_t(test::opaque(&capture)) % 64 == 0);
          CHECK(std::uintptr_t(test::opaque(&local)) % 16 == 0);
          return std::move(caller);
        },
        stack(memory, length), [=](stack s) { CHECK(s.size() == length); });
    test::resume(f);
  }
}

static void refuses_a_bad_stack() {
  auto entry = [c = test::counted()](fiber_context&& f) {
    return std::move(f);
  };
  CHECK(test::throws<std::invalid_argument>(
      [&] { fiber_context(entry, stack(memory).subspan(8), never_called); }));
  CHECK(test::throws<std::length_error>(
      [&] { fiber_context(entry, stack(memory, 1023), never_called); }));
  CHECK(test::throws<std::length_error>(
      [&] { fiber_context(entry, stack(), never_called); }));
  CHECK(test::throws<std::length_error>([&] {
    fiber_context(
        [big = std::array<char, 4000>()](fiber_context&& f) {
          CHECK(big[0] == 0);
          return std::move(f);
        },
        stack(memory, 4096), never_called);
  }));
  CHECK(test::counted::alive == 1);
}

struct fragile {
  static inline int copies_left = 0;
  test::counted instance;
  fragile() = default;
  fragile(const fragile&) {
    if (copies_left-- == 0)
      throw 42;
  }
  fiber_context operator()(fiber_context&& f) const { return std::move(f); }
  void operator()(stack) const { ++deletions; }
  static inline int deletions = 0;
};

static void copies_may_throw() {
  const fragile both;
  for (const int copies : {0, 1}) {
    fragile::copies_left = copies;
    CHECK(test::throws<int>([&] { fiber_context(both, memory, both); }));
    CHECK(test::counted::alive == 1 && fragile::deletions == 0);
  }
  // Each is copied once, and never again.
  fragile::copies_left = 2;
  fiber_context f(both, memory, both);
  test::resume(f);
  CHECK(test::counted::alive == 1 && fragile::deletions == 1);
}

int main() {
  runs_on_the_stack_and_hands_it_back();
  aligns_whatever_the_length();
  refuses_a_bad_stack();
  copies_may_throw();
}
