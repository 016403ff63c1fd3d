// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#ifndef WEFT_SRC_ADDRESS_TREE_H
#define WEFT_SRC_ADDRESS_TREE_H

#include <cstdint>

namespace weft::detail {

// Finds the node whose range holds an address, in logarithmic time. A Node has
// `base`, holds(), and null `lower` and `higher`. Unlike std::map, it neither
// allocates nor calls a library: it is a treap, ranked by a hash of `base`.
template <class Node> class address_tree {
public:
  void insert(Node* fresh) noexcept {
    Node** place = &root_;
    while (*place != nullptr && rank(*place) > rank(fresh))
      place = &towards(*place, fresh->base);
    Node** lower = &fresh->lower;
    Node** higher = &fresh->higher;
    for (Node* next = *place; next != nullptr;) {
      Node**& side = next->base < fresh->base ? lower : higher;
      *side = next;
      side = &towards(next, fresh->base);
      next = *side;
    }
    *lower = *higher = nullptr;
    *place = fresh;
  }

  void erase(Node* old) noexcept {
    Node** place = &root_;
    while (*place != old)
      place = &towards(*place, old->base);
    Node* lower = old->lower;
    Node* higher = old->higher;
    while (lower != nullptr && higher != nullptr) {
      Node*& first = rank(lower) > rank(higher) ? lower : higher;
      *place = first;
      place = &towards(first, old->base);
      first = *place;
    }
    *place = lower != nullptr ? lower : higher;
  }

  [[nodiscard]] const Node* find(const void* address) const noexcept {
    Node* node = root_;
    while (node != nullptr && !node->holds(address))
      node = towards(node, address);
    return node;
  }

private:
  static Node*& towards(Node* from, const void* address) noexcept {
    return address < from->base ? from->lower : from->higher;
  }

  static std::uint64_t rank(const Node* node) noexcept {
    constexpr std::uint64_t golden = 0x9e3779b97f4a7c15;
    const std::uint64_t mixed =
        reinterpret_cast<std::uintptr_t>(node->base) * golden;
    return (mixed ^ mixed >> 32) * golden;
  }

  Node* root_ = nullptr;
};

} // namespace weft::detail

#endif // WEFT_SRC_ADDRESS_TREE_H
