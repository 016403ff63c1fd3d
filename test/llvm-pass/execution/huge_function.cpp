// Branches reach over switches, in a function too large for short ones.
// Skipped on x86-64, where the assembler sees to that.
// REQUIRES: aarch64 || riscv64
// RUN: %matrix basic %s

#include "check.hpp"

#ifdef __aarch64__
#define SKIP(bytes) asm volatile("b 1f\n.space " #bytes "\n1:")
#elif defined(__riscv)
#define SKIP(bytes) asm volatile("jump 1f, t0\n.space " #bytes "\n1:" ::: "t0")
#else
#define SKIP(bytes) asm volatile("jmp 1f\n.space " #bytes "\n1:")
#endif

// Each span is near the reach of some branch, until its switches are expanded.
#define SPAN(bytes)                                                            \
  if (test::opaque(n) & 4) {                                                   \
    test::resume(other), test::resume(other), test::resume(other);             \
    SKIP(bytes);                                                               \
  }

[[gnu::noinline]] static void huge(fiber_context& other, int n) {
  for (int i = 0; i != test::opaque(2); ++i) {
    SPAN(3900)
    SPAN(3940) SPAN(3980) SPAN(32560) SPAN(32600) SPAN(32640) SPAN(1100000)
  }
}

int main() {
  static int turns = 0;
  fiber_context f([](fiber_context&& caller) {
    while (++turns <= 42)
      test::resume(caller);
    return std::move(caller);
  });
  huge(f, 0);
  huge(f, 4);
  CHECK(turns == 42 && !std::move(f).resume());
}
