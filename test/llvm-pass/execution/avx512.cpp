// Wide vectors and masks survive, in a function with a target of its own.
// Skipped on a CPU without AVX-512.
// REQUIRES: avx512f
// RUN: %matrix frames %s

#include "hostile_peer.hpp"

#include <immintrin.h>

[[gnu::target("avx512f"), gnu::noinline]] static int
masked_sum(test::hostile_peer& peer, int seed) {
  __m512i values =
      _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, seed);
  const __mmask16 high = _mm512_cmpgt_epi32_mask(values, _mm512_set1_epi32(11));
  for (int i = 0; i != test::opaque(2); ++i) {
    peer.visit();
    values = _mm512_mask_add_epi32(values, high, values, values);
  }
  return _mm512_reduce_add_epi32(values);
}

int main() {
  test::hostile_peer peer;
  CHECK(masked_sum(peer, test::opaque(0)) == 66 + 4 * 54);
}
