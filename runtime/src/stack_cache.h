// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Each thread's default stacks that are waiting for their next fiber.

#ifndef WEFT_SRC_STACK_CACHE_H
#define WEFT_SRC_STACK_CACHE_H

#include <atomic>
#include <new>
#include <weft/detail/stack_abi.hpp>

namespace weft::detail {

class stack_cache {
public:
  static constexpr std::size_t capacity_in_bytes = std::size_t{32} << 20;

  // `bottom` is null if the cache has no stack of today's default size.
  stack_memory take() noexcept {
    if (first_ == nullptr ||
        size_ != default_size_->load(std::memory_order_relaxed))
      return {};
    return pop();
  }

  // The default size that take()'s stacks were made for.
  [[nodiscard]] std::size_t size() const noexcept { return size_; }

  // `scratch` is a part of the stack that is already committed.
  void give(stack_memory stack, std::size_t size, void* scratch) noexcept {
    if (size != size_ || room_ == 0) [[unlikely]]
      give_slowly(stack, size, scratch);
    else
      push(stack, scratch);
  }

  // Frees every stack. Returns whether there was any.
  bool drain() noexcept;

  // Frees every stack, and keeps no more.
  void close() noexcept;

private:
  struct node {
    node* next;
    stack_memory stack;
  };

  void push(stack_memory stack, void* scratch) noexcept {
    first_ = ::new (scratch) node{first_, stack};
    --room_;
  }

  stack_memory pop() noexcept {
    const node taken = *first_;
    first_ = taken.next;
    ++room_;
    return taken.stack;
  }

  void give_slowly(stack_memory stack, std::size_t size,
                   void* scratch) noexcept;
  bool make_room(std::size_t size) noexcept;

  node* first_ = nullptr;
  std::size_t room_ = 0;
  std::size_t size_ = 0;
  const std::atomic<std::size_t>* default_size_ = nullptr;
  bool is_closed_ = false;
};

inline constinit thread_local stack_cache cached_stacks;

} // namespace weft::detail

#endif // WEFT_SRC_STACK_CACHE_H
