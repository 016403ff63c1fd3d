// A level of a recursion needs little more stack than on the call-based switch.
// RUN: %cxx -O2 -fweft-switch=call %s -o %t.call && %run %t.call > %t.bytes
// RUN: for flags in -O1 -O2 -Os '-O2 -fweft-fenv' '-O2 -flto'; do \
// RUN:   %cxx $flags %s -o %t && %run %t $(cat %t.bytes) || exit 1; done

#include "check.hpp"

#include <algorithm>
#include <cstdint>

static fiber_context other;
static int turns;
static std::uintptr_t lowest;

[[gnu::noinline]] static void note() {
  lowest = std::min(
      lowest, reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)));
}

[[gnu::noinline]] static void plain(int depth) {
  if (depth == 0)
    return note();
  plain(depth - 1);
  test::resume(other);
  plain(test::opaque(0));
  ++turns;
}

static void formats(int value) {
  char text[4096];
  std::snprintf(test::opaque(+text), sizeof text, "%d", value);
  test::resume(other);
}

[[gnu::noinline]] static void with_buffer(int depth) {
  depth == 0 ? note() : with_buffer(depth - 1);
  formats(depth);
  formats(-depth);
  ++turns;
}

[[gnu::always_inline]] static inline void loop(int trips) {
  for (int i = 0; i != test::opaque(trips); ++i)
    test::resume(other);
}

[[gnu::noinline]] static void with_loops(int depth) {
  depth == 0 ? note() : with_loops(depth - 1);
  loop(1), loop(2), loop(3), loop(4), loop(5), loop(6);
}

static long bytes_per_level(void (*walk)(int)) {
  constexpr int depth = 500;
  lowest = UINTPTR_MAX;
  const auto top = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
  walk(depth);
  return static_cast<long>(top - lowest) / depth;
}

int main(int argc, char** argv) {
  other = fiber_context([](fiber_context&& caller) -> fiber_context {
    for (;;)
      test::resume(caller);
  });
  for (void (*walk)(int) : {plain, with_buffer, with_loops}) {
    const long bytes = bytes_per_level(walk);
    std::printf("%ld\n", bytes);
    CHECK(argc == 1 || bytes <= std::strtol(*++argv, nullptr, 10) + 96);
  }
  std::fflush(stdout);
  std::_Exit(0);
}
