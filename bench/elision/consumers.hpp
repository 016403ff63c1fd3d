// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The consumers, which are the same for both kinds of generator.

#ifndef WEFT_BENCH_ELISION_CONSUMERS_HPP
#define WEFT_BENCH_ELISION_CONSUMERS_HPP

#include "rows.hpp"

namespace bench {
namespace {

template <auto Produce> unsigned add_up(array input) {
  unsigned total = 0;
  for (const unsigned n : Produce(input))
    total += n;
  return total;
}

template <auto Produce> word tokenize(std::string_view text) {
  word hash = 0;
  for (const token t : Produce(text))
    hash = digest(hash, t);
  return hash;
}

template <auto Produce, class... More>
word take(word made, word taken, More... more) {
  word total = 0;
  for (const word n : Produce(made, more...)) {
    total += opaque(n);
    if (--taken == 0)
      break;
  }
  return total;
}

} // namespace
} // namespace bench

#endif // WEFT_BENCH_ELISION_CONSUMERS_HPP
