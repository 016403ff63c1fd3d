// The pool's index agrees with a plain array, over seeded insertions and erasures.
// RUN: %cxx -O1 %s -o %t && %run %t

#include "../../../runtime/src/address_tree.h"
#include "check.hpp"

#include <random>

namespace {
struct node {
  const char* base;
  node *lower, *higher;
  bool is_in;
  [[nodiscard]] bool holds(const void* address) const {
    return address >= base && address < base + 2;
  }
};
} // namespace

int main() {
  constexpr std::size_t count = 300;
  static const char space[3 * count] = {};
  static node nodes[count];
  weft::detail::address_tree<node> tree;
  std::minstd_rand random(1); // NOLINT(*-random-generator-seed)
  for (int step = 0; step != 5000; ++step) {
    const std::size_t index = random() % count;
    if (nodes[index].is_in) {
      tree.erase(&nodes[index]);
      nodes[index].is_in = false;
    } else {
      nodes[index] = {space + 3 * index, nullptr, nullptr, true};
      tree.insert(&nodes[index]);
    }
    for (std::size_t at = 0; at != sizeof space; ++at)
      CHECK(tree.find(space + at) ==
            (nodes[at / 3].is_in && at % 3 != 2 ? &nodes[at / 3] : nullptr));
  }
}
