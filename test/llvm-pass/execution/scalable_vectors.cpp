// SVE and RISC-V vector values survive a peer that uses the same registers.
// Skipped on x86-64, which has none.
// REQUIRES: aarch64 || riscv64
// RUN: %matrix frames %s %if aarch64 %{ -march=armv9-a %} %else %{ -march=rv64gcv %}

#include "check.hpp"

#include <alloca.h>

[[gnu::noinline]] static void yield(fiber_context& other) {
  test::resume(other);
}

#ifdef __aarch64__
#include <arm_sve.h>
#define SPLAT(n) svdup_s32(n)
#define ADD(a, b) svadd_x(svptrue_b32(), a, b)
#define SMALLEST(a) svminv(svptrue_b32(), a)
#elif defined(__riscv)
#include <riscv_vector.h>
#define LANES __riscv_vsetvlmax_e32m1()
#define SPLAT(n) __riscv_vmv_v_x_i32m1(n, LANES)
#define ADD(a, b) __riscv_vadd(a, b, LANES)
#define SMALLEST(a) __riscv_vmv_x(__riscv_vredmin(a, a, LANES))
#else
#define SPLAT(n) (n)
#define ADD(a, b) ((a) + (b))
#define SMALLEST(a) (a)
#endif

template <bool MovesStack>
[[gnu::noinline]] static void double_often(fiber_context& other, int seed) {
  alignas(64) char aligned[64];
  test::opaque(+aligned);
  if (MovesStack)
    test::opaque(alloca(seed));
  auto value = SPLAT(seed);
  for (int i = 0; i != test::opaque(3); ++i) {
    test::resume(other);
    value = ADD(value, value);
    yield(other);
  }
  CHECK(SMALLEST(value) == 8 * seed);
}

int main() {
  fiber_context f([](fiber_context&& caller) {
    double_often<true>(caller, test::opaque(5));
    return std::move(caller);
  });
  double_often<false>(f, test::opaque(7));
  test::resume(f);
}
