// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The rows in which a producer and its consumer are in sight of each other.
// Each column defines the functions, and this times them.

#ifndef WEFT_BENCH_ELISION_ROWS_HPP
#define WEFT_BENCH_ELISION_ROWS_HPP

#include "../harness.hpp"

#include <random>
#include <span>
#include <string_view>

// Each column has its own copy, with its own name in it.
namespace bench {
namespace {

using array = std::span<const unsigned>;

enum class kind : unsigned char { number, name, sign };

struct token {
  kind what;
  std::string_view text;
};

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_letter(char c) { return c >= 'a' && c <= 'z'; }

inline word digest(word hash, token t) {
  return hash * 31 + static_cast<word>(t.what) + t.text.size();
}

// Calls `emit` with each token.
[[gnu::always_inline]] inline void scan(std::string_view text, auto&& emit) {
  for (const char *next = text.data(), *end = next + text.size();
       next != end;) {
    const char* const first = next++;
    if (is_digit(*first)) {
      while (next != end && is_digit(*next))
        ++next;
      emit(token{kind::number, {first, next}});
    } else if (is_letter(*first)) {
      while (next != end && is_letter(*next))
        ++next;
      emit(token{kind::name, {first, next}});
    } else if (*first != ' ') {
      emit(token{kind::sign, {first, next}});
    }
  }
}

struct guard {
  word& ended;
  ~guard() { ++ended; }
};

struct column {
  // The sum of the values; of the odd ones; of their triples; and of the
  // triples of the odd ones, in three stages.
  unsigned (*sum)(array), (*filter)(array), (*map)(array), (*pipeline)(array);
  word (*tokenize)(std::string_view);
  // A producer counts up to `made`. Its consumer adds the values, and stops
  // after `taken`. In the second, the producer has a guard.
  word (*take)(word made, word taken);
  word (*take_guarded)(word made, word taken, word& ended);
};

inline constexpr word elements = 4000;
inline constexpr word generators = 1000;

inline void add_array_row(const char* row, unsigned (*run)(array),
                          unsigned (*each)(unsigned)) {
  benchmark::RegisterBenchmark(
      (std::string(row) + "/" COLUMN).c_str(), [=](benchmark::State& state) {
        std::vector<unsigned> input(elements);
        std::minstd_rand random; // NOLINT(*-random-generator-seed)
        unsigned expected = 0;
        for (unsigned& value : input)
          expected += each(value = random() % 1000);
        measure(state, elements / 100, expected, [&] {
          benchmark::ClobberMemory();
          return run(input);
        });
      });
}

inline void add_tokenizer_row(word (*run)(std::string_view)) {
  benchmark::RegisterBenchmark(
      "tokenizer/" COLUMN, [=](benchmark::State& state) {
        const std::array words{"let ", "x", "total", " = ", "42",
                               "(",    ")", " + ",   "7 ",  "31337;"};
        std::minstd_rand random; // NOLINT(*-random-generator-seed)
        std::string text;
        while (text.size() < elements)
          text += words[random() % words.size()];
        text.resize(elements);
        word expected = 0;
        scan(text, [&](token t) { expected = digest(expected, t); });
        measure(state, elements / 100, expected, [&] {
          benchmark::ClobberMemory();
          return run(text);
        });
      });
}

// `run` must return 0 + 1 + 2 + 3.
template <class Run> void add_short_row(const char* row, Run run) {
  benchmark::RegisterBenchmark(
      (std::string(row) + "/" COLUMN).c_str(), [=](benchmark::State& state) {
        measure(state, generators, 6 * generators, [&] {
          word sum = 0;
          for (word i = 0; i != generators; ++i)
            sum += run();
          return sum;
        });
      });
}

inline bool add_rows(column c) {
  benchmark::DoNotOptimize(c); // So that each function stays as it is written.
  add_array_row("sum", c.sum, [](unsigned n) { return n; });
  add_array_row("filter", c.filter, [](unsigned n) { return n % 2 * n; });
  add_array_row("map", c.map, [](unsigned n) { return 3 * n; });
  add_array_row("pipeline", c.pipeline,
                [](unsigned n) { return n % 2 * 3 * n; });
  add_tokenizer_row(c.tokenize);
  add_short_row("run out", [c] { return c.take(4, 100); });
  add_short_row("break", [c] { return c.take(100, 4); });
  add_short_row("break with a destructor", [c] {
    word ended = 0;
    const word sum = c.take_guarded(100, 4, ended);
    return sum * ended;
  });
  return true;
}

} // namespace
} // namespace bench

#endif // WEFT_BENCH_ELISION_ROWS_HPP
