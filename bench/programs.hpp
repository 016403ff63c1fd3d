// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The rows that switch several calls deep, as real programs do.

#ifndef WEFT_BENCH_PROGRAMS_HPP
#define WEFT_BENCH_PROGRAMS_HPP

#include "harness.hpp"

#include <cstdlib>
#include <list>
#include <numeric>
#include <optional>
#include <stdexcept>

namespace bench {
namespace {

// In here, so that the linker cannot merge one column's copy with another's.
#include "../examples/scheduler.hpp"

// Three tasks pass `trips` values down two channels.
template <class Fiber> [[gnu::noinline]] word run_pipeline() {
  scheduler<Fiber> tasks;
  channel<word, Fiber> numbers(tasks);
  channel<word, Fiber> doubles(tasks);
  word sum = 0;
  tasks.spawn([&] {
    for (word n = 1; n <= trips; ++n)
      numbers.send(n);
    numbers.close();
  });
  tasks.spawn([&] {
    while (const std::optional<word> n = numbers.receive())
      doubles.send(2 * *n);
    doubles.close();
  });
  tasks.spawn([&] {
    while (const std::optional<word> n = doubles.receive())
      sum += *n;
  });
  tasks.run();
  return sum;
}

// Each value costs one switch for each task.
template <class Fiber> void pipeline(benchmark::State& state) {
  measure(state, 3 * trips, trips * (trips + 1), run_pipeline<Fiber>);
}

// Turns arithmetic into postfix order, one token for each call of next().
template <class Fiber> class postfix_parser {
public:
  explicit postfix_parser(const char* text)
      : at_(text), parser_([this](Fiber&& consumer) {
          consumer_.emplace(std::move(consumer));
          sum();
          token_ = 0;
          return std::move(*consumer_);
        }) {}

  // Returns 0 at the end.
  char next() {
    parser_ = std::move(parser_).resume();
    return token_;
  }

private:
  void emit(char token) {
    token_ = token;
    // NOLINTNEXTLINE(*-unchecked-optional-access): set before parsing starts.
    *consumer_ = std::move(*consumer_).resume();
  }

  void sum() {
    product();
    while (*at_ == '+' || *at_ == '-') {
      const char operation = *at_++;
      product();
      emit(operation);
    }
  }

  void product() {
    factor();
    while (*at_ == '*') {
      ++at_;
      factor();
      emit('*');
    }
  }

  void factor() {
    if (*at_ != '(')
      return emit(*at_++);
    ++at_;
    sum();
    ++at_;
  }

  const char* at_;
  char token_ = 0;
  std::optional<Fiber> consumer_;
  Fiber parser_;
};

inline word mix(word hash, char token) {
  return 3 * hash + static_cast<word>(token);
}

template <class Fiber> [[gnu::noinline]] word hash_tokens(const char* text) {
  postfix_parser<Fiber> parser(text);
  word hash = 0;
  while (const char token = parser.next())
    hash = mix(hash, token);
  return hash;
}

template <class Fiber> void parse(benchmark::State& state) {
  std::string infix = "0";
  std::string postfix = "0";
  while (postfix.size() < trips) {
    infix += "+(1+2)*(3-(4*5+6))*7-8";
    postfix += "12+345*6+-*7*+8-";
  }
  measure(state, 2 * postfix.size(),
          std::accumulate(postfix.begin(), postfix.end(), word{0}, mix),
          [&] { return hash_tokens<Fiber>(infix.c_str()); });
}

// A reader that waits for its buffer to be refilled once in 1,000 reads.
template <class Fiber> class buffered_reader {
public:
  static constexpr word size = 1000;
  static constexpr word refills = 100;

  buffered_reader()
      : filler_([this](Fiber&& reader) {
          for (word i = 0; i != refills; ++i) {
            left_ = size;
            reader = std::move(reader).resume();
          }
          return std::move(reader);
        }) {}
  ~buffered_reader() { wait(); }

  [[gnu::noinline]] word read() {
    while (left_ == 0)
      wait();
    return left_--;
  }

private:
  [[gnu::noinline]] void wait() { filler_ = std::move(filler_).resume(); }

  word left_ = 0;
  Fiber filler_;
};

template <class Fiber> void seldom(benchmark::State& state) {
  using reader = buffered_reader<Fiber>;
  constexpr word reads = reader::size * reader::refills;
  measure(state, reads, reads * (reader::size + 1) / 2, [] {
    reader input;
    word sum = 0;
    for (word i = 0; i != reads; ++i)
      sum += input.read();
    return sum;
  });
}

} // namespace
} // namespace bench

#endif // WEFT_BENCH_PROGRAMS_HPP
