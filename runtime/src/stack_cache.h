// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Each thread's default stacks that are waiting for their next fiber.

#ifndef WEFT_SRC_STACK_CACHE_H
#define WEFT_SRC_STACK_CACHE_H

#include "stack_memory.h"

#include <new>

namespace weft::detail {

class stack_cache {
public:
  static constexpr unsigned capacity = 128;

  // `bottom` is null if the cache is empty.
  stack_memory take() noexcept {
    if (first_ == nullptr)
      return {};
    const node taken = *first_;
    first_ = taken.next;
    ++room_;
    return taken.stack;
  }

  // `scratch` is a part of the stack that is already committed.
  void give(stack_memory stack, void* scratch) noexcept {
    if (room_ == 0 && !open()) [[unlikely]] {
      unmap_stack(stack);
      return;
    }
    first_ = ::new (scratch) node{first_, stack};
    --room_;
  }

private:
  struct node {
    node* next;
    stack_memory stack;
  };

  // Makes room in a cache that has never been used, once it is sure to be
  // emptied when the thread exits.
  bool open() noexcept;
  static void close(void* cache) noexcept;

  node* first_ = nullptr;
  unsigned room_ = 0;
  bool was_opened_ = false;
};

} // namespace weft::detail

#endif // WEFT_SRC_STACK_CACHE_H
