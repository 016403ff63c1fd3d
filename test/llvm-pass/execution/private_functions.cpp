// Values, arguments, exceptions and backtraces get through private functions.
// RUN: %matrix frames,flags %s
// RUN: %cxx -O2 %s -o %t -Rpass=weft 2>&1 | FileCheck %s
// RUN: %if native %{ %cxx -O2 %s -o %t -stdlib=libc++ -rtlib=compiler-rt -unwindlib=libunwind && %t %}
// CHECK-DAG: nest<0>{{.*}} saves no callee-saved registers
// CHECK-DAG: nest<3>{{.*}} is entered and left by jumps
// CHECK-DAG: 'variadic({{.*}} no callee-saved registers
// CHECK-DAG: 'sixteen({{.*}} no callee-saved registers
// CHECK-DAG: 'realigned({{.*}} no callee-saved registers

#include "hostile_peer.hpp"

#include <alloca.h>
#include <cstdarg>
#include <cstring>
#include <execinfo.h>

using test::hostile_peer;
using test::opaque;

static int destroyed;
static void* returns[4];

struct witness {
  long value, expected;
  [[gnu::always_inline]] ~witness() {
    CHECK(value == expected);
    ++destroyed;
  }
};

[[gnu::noinline]] static void trace_and_throw() {
  void* frames[8];
  CHECK(backtrace(frames, 8) >= 6);
  CHECK(std::memcmp(frames + 2, returns, sizeof returns) == 0);
  throw 1;
}

template <int Depth>
[[gnu::noinline]] static long nest(hostile_peer& peer, long seed, bool fail) {
  const witness first{opaque(seed) + 1, 101 + Depth};
  const witness second{opaque(seed) * 2, 200 + 2 * Depth};
  returns[Depth] = __builtin_return_address(0);
  if constexpr (Depth == 0) {
    peer.visit();
    if (fail)
      trace_and_throw();
    return first.value;
  } else {
    return nest<Depth - 1>(peer, seed - 1, fail) + first.value;
  }
}

// NOLINTNEXTLINE(*-variadic*)
[[gnu::noinline]] static double variadic(hostile_peer* peer, ...) {
  peer->visit();
  std::va_list rest;
  va_start(rest, peer);
  double sum = 0;
  for (int i = 0; i != 10; ++i) {
    sum = 2 * sum + va_arg(rest, int);
    sum += va_arg(rest, double);
  }
  va_end(rest);
  return sum;
}

[[gnu::noinline]] long sixteen(hostile_peer& peer, long a, long b, long c,
                               long d, long e, long f, long g, long h, long i,
                               long j, long k, long l, long m, long n, long o) {
  peer.visit();
  long digits = 0;
  for (const long digit : {a, b, c, d, e, f, g, h, i, j, k, l, m, n, o})
    digits = 16 * digits + digit;
  return digits;
}

[[gnu::noinline]] static void realigned(hostile_peer& peer, int size) {
  alignas(256) char aligned[16] = {1};
  auto* const dynamic = static_cast<char*>(alloca(size));
  opaque(+aligned)[15] = opaque(dynamic)[size - 1] = 2;
  CHECK(nest<1>(peer, opaque(101L), opaque(false)) == 203);
  CHECK(aligned[0] == 1 && aligned[15] == 2 && dynamic[size - 1] == 2);
}

int main() {
  hostile_peer peer;
  const long kept = opaque(7L);
  CHECK(nest<3>(peer, opaque(103L), opaque(false)) == 410 && destroyed == 8);
  try {
    nest<3>(peer, opaque(103L), opaque(true));
  } catch (int) {
    ++destroyed;
  }
  CHECK(destroyed == 17 && kept == 7);

  CHECK(variadic(&peer, 1, .5, 0, .5, 1, .5, 0, .5, 1, .5, 0, .5, 1, .5, 0, .5,
                 1, .5, 0, .5) == 682 + 511.5);
  CHECK(sixteen(peer, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15) ==
        0x123456789abcdef);
  realigned(peer, opaque(100));
}
