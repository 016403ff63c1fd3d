// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The values that the random programs keep live.

#ifndef WEFT_TEST_FUZZ_VALUES_HPP
#define WEFT_TEST_FUZZ_VALUES_HPP

using u64 = unsigned long;
using lanes [[gnu::vector_size(16)]] = unsigned;

template <class T> inline u64 fold(T value) { return static_cast<u64>(value); }
inline u64 fold(lanes v) { return v[0] + 3UL * v[1] + 5UL * v[2] + 7UL * v[3]; }
inline lanes spread(u64 x) { return lanes{1, 2, 3, 4} * unsigned(x); }

template <class T> inline T make(u64 x) { return static_cast<T>(x % 1000); }
template <> inline lanes make(u64 x) { return spread(x); }

template <class T> inline T* hide(T* pointer) {
  asm volatile("" : "+r"(pointer) : : "memory");
  return pointer;
}

#endif // WEFT_TEST_FUZZ_VALUES_HPP
