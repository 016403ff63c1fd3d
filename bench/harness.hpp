// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What every column shares: the size of a batch, the inputs, the right answers
// and the timing loop.

#ifndef WEFT_BENCH_HARNESS_HPP
#define WEFT_BENCH_HARNESS_HPP

#include <array>
#include <benchmark/benchmark.h>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace bench {

using word = std::uint64_t;

// Round trips in one batch. Making the batch's fiber is lost in them.
inline constexpr word trips = 20'000;

// Hides a value from the optimiser, in a register.
[[gnu::always_inline]] inline word opaque(word value) {
  asm volatile("" : "+r"(value));
  return value;
}

// Times `batch`, which makes `operations` switches and must return `expected`.
template <class Batch>
void measure(benchmark::State& state, word operations, word expected,
             Batch batch) {
  for ([[maybe_unused]] auto _ : state)
    if (batch() != expected) {
      state.SkipWithError("wrong result");
      break;
    }
  state.counters["operations"] = static_cast<double>(operations);
}

inline void add(const std::string& row, const char* column,
                void (*workload)(benchmark::State&)) {
  benchmark::RegisterBenchmark((row + "/" + column).c_str(), workload);
}

inline word fibonacci_sum(word count) {
  word sum = 0;
  for (word a = 0, b = 1; count != 0; --count) {
    sum += a;
    a = std::exchange(b, a + b);
  }
  return sum;
}

struct node {
  const node* left;
  const node* right;
  word value;
};

// A complete binary tree whose values are 1 to `size`, in order.
class tree {
public:
  static constexpr word size = 1023;
  static constexpr word walks = 20;
  static constexpr word sum = walks * size * (size + 1) / 2;

  tree() : nodes_(size), root_(build(0, size)) {}
  [[nodiscard]] const node& root() const { return *root_; }

private:
  const node* build(word first, word last) {
    if (first == last)
      return nullptr;
    const word middle = (first + last) / 2;
    nodes_[middle] = {build(first, middle), build(middle + 1, last),
                      middle + 1};
    return &nodes_[middle];
  }

  std::vector<node> nodes_;
  const node* root_;
};

// N integers that all change between one switch and the next.
template <std::size_t N> class live_values {
public:
  static constexpr word expected = trips * N * (N + 1) / 2;

  [[gnu::always_inline]] void step() {
#pragma unroll
    for (std::size_t i = 0; i != N; ++i)
      values_[i] = opaque(values_[i] + i + 1);
  }

  [[nodiscard, gnu::always_inline]] word sum() const {
    word total = 0;
#pragma unroll
    for (std::size_t i = 0; i != N; ++i)
      total += opaque(values_[i]);
    return total;
  }

private:
  std::array<word, N> values_{};
};

} // namespace bench

#endif // WEFT_BENCH_HARNESS_HPP
