// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Each thread's default stacks that are waiting for their next fiber.
//
// Under a limit on memory, a thread that runs short needs what the others have
// cached. So there they keep it on shelves, which any thread can lock.

#ifndef WEFT_SRC_STACK_CACHE_H
#define WEFT_SRC_STACK_CACHE_H

#include <atomic>
#include <new>
#include <weft/detail/stack_abi.hpp>

namespace weft::detail {

// Stacks of one size, linked through their own memory.
class stack_list {
public:
  constexpr stack_list() noexcept = default;
  stack_list(std::size_t size, std::size_t room) noexcept
      : room_(room), size_(size) {}

  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] bool is_empty() const noexcept { return first_ == nullptr; }
  [[nodiscard]] bool accepts(std::size_t size) const noexcept {
    return size == size_ && room_ != 0;
  }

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

  // Frees every stack. Returns whether there was any.
  bool drain() noexcept;

private:
  struct node {
    node* next;
    stack_memory stack;
  };

  node* first_ = nullptr;
  std::size_t room_ = 0;
  std::size_t size_ = 0;
};

// A cache that other threads can empty. A thread that finds it locked does
// without it, so neither a fork nor a low-priority holder can block anyone.
struct alignas(64) stack_shelf {
  bool try_lock() noexcept {
    return is_locked.exchange(1, std::memory_order_acquire) == 0;
  }
  void unlock() noexcept { is_locked.store(0, std::memory_order_release); }

  // Frees its stacks, unless it is locked. Returns whether it freed any.
  bool clear() noexcept;

  // For a bool, GCC 12 would call libatomic on RISC-V.
  std::atomic<int> is_locked = 0;
  stack_list stacks;
};

// Threads take these in turn, and share them if there are too few. All copies
// of the runtime use one set, so its layout is part of the ABI.
struct stack_shelves {
  stack_shelf all[64];
  std::atomic<std::size_t> taken = 0;
};

inline constinit stack_shelves own_shelves;

class stack_cache {
public:
  static constexpr std::size_t capacity_in_bytes = std::size_t{32} << 20;

  // `bottom` is null if the cache has no stack of today's default size.
  stack_memory take() noexcept {
    if (own_.is_empty()) [[unlikely]]
      return take_from_shelf();
    return is_current() ? own_.pop() : stack_memory{};
  }

  // The default size that take()'s stacks were made for.
  [[nodiscard]] std::size_t size() const noexcept { return own_.size(); }

  // `scratch` is a part of the stack that is already committed.
  void give(stack_memory stack, std::size_t size, void* scratch) noexcept {
    if (own_.accepts(size)) [[likely]]
      own_.push(stack, scratch);
    else
      give_slowly(stack, size, scratch);
  }

  // Frees this thread's stacks and those on every shelf. Returns whether there
  // was any.
  bool reclaim() noexcept;

private:
  [[nodiscard]] bool is_current() const noexcept {
    return size() == default_size_->load(std::memory_order_relaxed);
  }

  // A call would make the fast path save registers.
  [[gnu::always_inline]] stack_memory take_from_shelf() noexcept {
    if (shelf_ == nullptr || !is_current() || !shelf_->try_lock())
      return {};
    stack_list& stacks = shelf_->stacks;
    const stack_memory stack = stacks.is_empty() || stacks.size() != size()
                                   ? stack_memory{}
                                   : stacks.pop();
    shelf_->unlock();
    return stack;
  }

  void give_slowly(stack_memory stack, std::size_t size,
                   void* scratch) noexcept;
  bool give_to_shelf(stack_memory stack, void* scratch) noexcept;
  void start_over(std::size_t size) noexcept;
  void drain() noexcept;
  void close() noexcept;

  stack_list own_; // Has no room if there is a shelf.
  const std::atomic<std::size_t>* default_size_ = nullptr;
  stack_shelf* shelf_ = nullptr;
  std::size_t capacity_ = 0;
  bool is_closed_ = false;
};

inline constinit thread_local stack_cache cached_stacks;

} // namespace weft::detail

#endif // WEFT_SRC_STACK_CACHE_H
