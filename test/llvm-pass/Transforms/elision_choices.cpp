// Each choice that is made by phis leaves more such choices. Unless that is
// bounded, this takes minutes and then has too many phis to keep the merge.
// RUN: %cxx -O2 -fweft-elide -S %s -o - | FileCheck %s --implicit-check-not=__weft_create
// CHECK: _Z7consumeRm:

#include <weft/generator.hpp>

using word = unsigned long;
using numbers = weft::generator<word>;

struct traced {
  word value;
  ~traced();
};

static numbers sieve(numbers source) {
  return numbers([source = std::move(source)](auto& yield) mutable {
    for (const word n : source)
      if (n % 3 != 0)
        yield(n);
  });
}

void consume(word& hash) {
  word shared = hash % 8;
  for (const word n : sieve(sieve(numbers([&](auto& yield) {
         word v = hash;
         const traced local{v};
         v = v * 77 + shared;
         for (word i = v % 5; i != 0; --i)
           yield((v = v * 77 + i) + shared++);
         for (word i = v % 5; i != 0; --i)
           yield((v = v * 77 + i) + shared++);
       })))) {
    if (n % 6 == 0)
      throw word{n};
    hash = hash * 31 + n;
    shared += n % 4;
  }
}
