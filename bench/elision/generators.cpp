// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The rows with weft::generator.

#include "consumers.hpp"

#include <weft/generator.hpp>

namespace bench {
namespace {

using numbers = weft::generator<unsigned>;

numbers all(array input) {
  return numbers([input](auto& yield) {
    for (const unsigned n : input)
      yield(n);
  });
}

template <class Range> numbers keep_odd(Range input) {
  return numbers([input = std::move(input)](auto& yield) mutable {
    for (const unsigned n : input)
      if (n % 2 != 0)
        yield(n);
  });
}

template <class Range> numbers triple(Range input) {
  return numbers([input = std::move(input)](auto& yield) mutable {
    for (const unsigned n : input)
      yield(3 * n);
  });
}

numbers odd(array input) { return keep_odd(input); }
numbers tripled(array input) { return triple(input); }
numbers staged(array input) { return triple(keep_odd(all(input))); }

weft::generator<token> tokens(std::string_view text) {
  return weft::generator<token>([text](auto& yield) { scan(text, yield); });
}

weft::generator<word> count(word made) {
  return weft::generator<word>([made](auto& yield) {
    for (word n = 0; n != made; ++n)
      yield(n);
  });
}

weft::generator<word> count_guarded(word made, word& ended) {
  return weft::generator<word>([made, &ended](auto& yield) {
    const guard counts{ended};
    for (word n = 0; n != made; ++n)
      yield(n);
  });
}

const bool added =
    add_rows({add_up<all>, add_up<odd>, add_up<tripled>, add_up<staged>,
              tokenize<tokens>, take<count>, take<count_guarded, word&>});

} // namespace
} // namespace bench
