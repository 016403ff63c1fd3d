// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The rows as one would write them with no generator.

#include "rows.hpp"

namespace bench {
namespace {

unsigned sum(array input) {
  unsigned total = 0;
  for (const unsigned n : input)
    total += n;
  return total;
}

unsigned filter(array input) {
  unsigned total = 0;
  for (const unsigned n : input)
    if (n % 2 != 0)
      total += n;
  return total;
}

unsigned map(array input) {
  unsigned total = 0;
  for (const unsigned n : input)
    total += 3 * n;
  return total;
}

unsigned pipeline(array input) {
  unsigned total = 0;
  for (const unsigned n : input)
    if (n % 2 != 0)
      total += 3 * n;
  return total;
}

word tokenize(std::string_view text) {
  word hash = 0;
  scan(text, [&](token t) { hash = digest(hash, t); });
  return hash;
}

word take(word made, word taken) {
  word total = 0;
  for (word n = 0; n != made; ++n) {
    total += opaque(n);
    if (--taken == 0)
      break;
  }
  return total;
}

word take_guarded(word made, word taken, word& ended) {
  const guard counts{ended};
  return take(made, taken);
}

const bool added =
    add_rows({sum, filter, map, pipeline, tokenize, take, take_guarded});

} // namespace
} // namespace bench
