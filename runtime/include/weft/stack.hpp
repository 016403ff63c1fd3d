// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Stack allocators, and the size of default stacks. See docs/stacks.md.

#ifndef WEFT_STACK_HPP
#define WEFT_STACK_HPP

#include <cstdlib>
#include <fiber_context>
#include <memory>
#include <mutex>
#include <weft/detail/stack_abi.hpp>

namespace weft {

// A copy must be able to free what the original allocated. An allocator's call
// operator deallocates, so that it can serve as the fiber's deleter.
template <class A>
concept stack_allocator =
    std::copy_constructible<A> && requires(A a, std::span<std::byte> stack) {
      { a.allocate() } -> std::same_as<std::span<std::byte>>;
      a.deallocate(stack);
    };

namespace detail {

inline std::size_t checked_stack_size(std::size_t size) {
  if (size < min_stack_size)
    raise<std::length_error>("a fiber's stack must have at least 1024 bytes");
  return size;
}

inline std::span<std::byte> guarded_stack(std::size_t size) {
  const stack_memory stack = allocate_stack(size);
  if (stack.bottom == nullptr)
    raise_no_stack(size);
  return {stack.bottom, stack.size};
}

struct stack_size_access {
  template <class Allocator>
  static void enlarge(Allocator& allocator, std::size_t more) noexcept {
    if (allocator.size_ <= SIZE_MAX - more)
      allocator.size_ += more;
  }
};

// NOLINTNEXTLINE(*-crtp-constructor-accessibility): it holds no state.
template <class Allocator> struct deleter_too {
  void operator()(std::span<std::byte> stack) const noexcept {
    static_cast<const Allocator&>(*this).deallocate(stack);
  }
};

} // namespace detail

inline std::size_t default_stack_size() noexcept {
  return detail::default_stack_size(0);
}

// Applies to fibers that any thread makes from now on.
inline void set_default_stack_size(std::size_t size) {
  detail::default_stack_size(detail::checked_stack_size(size));
}

// From malloc, with no guard.
class fixedsize : public detail::deleter_too<fixedsize> {
public:
  explicit fixedsize(std::size_t size = default_stack_size())
      : size_(detail::checked_stack_size(size)) {}

  [[nodiscard]] std::span<std::byte> allocate() const {
    void* const memory = std::malloc(size_);
    if (memory == nullptr)
      detail::raise<std::bad_alloc>("no memory for a fiber's stack");
    return {static_cast<std::byte*>(memory), size_};
  }

  void deallocate(std::span<std::byte> stack) const noexcept {
    std::free(stack.data());
  }

private:
  friend detail::stack_size_access;
  std::size_t size_;
};

// From the kernel, with a guard.
class protected_fixedsize : public detail::deleter_too<protected_fixedsize> {
public:
  explicit protected_fixedsize(std::size_t size = default_stack_size())
      : size_(detail::checked_stack_size(size)) {}

  [[nodiscard]] std::span<std::byte> allocate() const {
    return detail::guarded_stack(size_);
  }

  void deallocate(std::span<std::byte> stack) const noexcept {
    detail::free_stack({stack.data(), stack.size()});
  }

private:
  friend detail::stack_size_access;
  std::size_t size_;
};

// Reserves `limit` bytes of address space and commits `initial` of them. The
// kernel commits the rest as the fiber reaches it.
class segmented : public protected_fixedsize {
public:
  static constexpr std::size_t default_limit = std::size_t{64} << 20;

  explicit segmented(std::size_t initial = detail::min_stack_size)
      : segmented(initial, initial < default_limit ? default_limit : initial) {}

  segmented(std::size_t initial, std::size_t limit)
      : protected_fixedsize(limit), initial_(initial) {
    if (initial > limit)
      detail::raise<std::length_error>(
          "a segmented stack cannot start larger than its limit");
  }

  // NOLINTNEXTLINE(*-shadowing-base-method): allocators are not polymorphic.
  [[nodiscard]] std::span<std::byte> allocate() const {
    const std::span<std::byte> stack = protected_fixedsize::allocate();
    for (std::size_t depth = 0; depth < initial_; depth += 4096)
      *static_cast<volatile std::byte*>(&stack.back() - depth) = {};
    return stack;
  }

private:
  std::size_t initial_;
};

// Guarded stacks, of which up to `keep` wait for reuse. Copies share one pool,
// which any thread may use and which lasts as long as any of them.
class pooled_fixedsize : public detail::deleter_too<pooled_fixedsize> {
public:
  explicit pooled_fixedsize(std::size_t size = default_stack_size(),
                            std::size_t keep = 1024)
      : pool_(std::make_shared<pool>(with_room(size), keep)) {}

  [[nodiscard]] std::span<std::byte> allocate() const {
    const std::span<std::byte> kept = pool_->take();
    return kept.empty() ? pool_->source.allocate() : kept;
  }

  void deallocate(std::span<std::byte> stack) const noexcept {
    if (!pool_->give(stack))
      pool_->source.deallocate(stack);
  }

private:
  // The interfaces ask other allocators for a larger stack, to have room for a
  // throw. A pool has only one size, so all its stacks include that room.
  static protected_fixedsize with_room(std::size_t size) {
    protected_fixedsize source(size);
    detail::stack_size_access::enlarge(source, detail::unwinding_room);
    return source;
  }

  // The idle stacks form a list, linked through their top bytes.
  struct pool {
    using link = std::span<std::byte>;
    static void* link_in(link stack) { return stack.last(sizeof(link)).data(); }

    pool(protected_fixedsize from, std::size_t keep)
        : source(from), room(keep) {}
    pool(const pool&) = delete;
    ~pool() {
      while (!first.empty())
        source.deallocate(take());
    }

    link take() {
      const std::lock_guard lock(mutex);
      if (first.empty())
        return {};
      ++room;
      return std::exchange(first, *static_cast<link*>(link_in(first)));
    }

    bool give(link stack) {
      const std::lock_guard lock(mutex);
      if (room == 0)
        return false;
      --room;
      ::new (link_in(stack)) link(std::exchange(first, stack));
      return true;
    }

    const protected_fixedsize source;
    std::mutex mutex;
    link first;
    std::size_t room;
  };

  std::shared_ptr<pool> pool_;
};

// Asks for a fiber that holds a stack only while it runs. Whoever calls
// allocate() instead gets a guarded stack of the default size.
struct compact_t : detail::deleter_too<compact_t> {
  explicit compact_t() = default;

  [[nodiscard]] static std::span<std::byte> allocate() {
    return protected_fixedsize().allocate();
  }

  static void deallocate(std::span<std::byte> stack) noexcept {
    detail::free_stack({stack.data(), stack.size()});
  }
};

inline constexpr compact_t compact{};

// Unlike the constructor, this frees the stack if making the fiber throws.
template <stack_allocator Allocator, class F>
std::fiber_context make_fiber(Allocator allocator, F&& entry) {
  if constexpr (std::is_same_v<Allocator, compact_t>)
    return detail::fiber_access::make_compact(std::forward<F>(entry));
  else
    return detail::fiber_access::make(std::move(allocator),
                                      std::forward<F>(entry));
}

// The whole of the stack that the caller is on: its fiber's, or its thread's.
// Empty if that cannot be known.
inline std::span<std::byte> current_stack() noexcept {
  const detail::stack_memory stack = detail::current_stack();
  return {stack.bottom, stack.size};
}

// For a handler of SIGSEGV: whether a fiber has overflowed a stack that Weft
// guards. It takes the handler's last two arguments, and is async-signal-safe.
inline bool is_stack_overflow(const void* info,
                              const void* context = nullptr) noexcept {
  return detail::is_overflow(info, context);
}

// The most that has been used of a stack that started out as zeros.
inline std::size_t stack_high_water_mark(std::span<std::byte> stack) noexcept {
  return detail::measure_stack({stack.data(), stack.size()});
}

// The same for the stack of a suspended fiber, or 0 if Weft did not guard it.
inline std::size_t
stack_high_water_mark(const std::fiber_context& fiber) noexcept {
  return detail::measure_stack(
      detail::find_stack(detail::fiber_access::peek(fiber)));
}

} // namespace weft

#endif // WEFT_STACK_HPP
