// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A fiber's life: its state is built at the top of its stack, it runs, and its
// successor tears it down.

#ifndef WEFT_DETAIL_LAUNCH_HPP
#define WEFT_DETAIL_LAUNCH_HPP

#include <cerrno>
#include <cstdint>
#include <new>
#include <span>
#include <stdexcept>
#include <system_error>
#include <type_traits>
#include <utility>
#include <weft/detail/fiber_abi.hpp>
#include <weft/detail/stack_abi.hpp>

namespace weft::detail {

// Throws, or under -fno-exceptions stops with the same message.
template <class Exception, class... Args>
[[noreturn, gnu::cold]] void raise([[maybe_unused]] const char* message,
                                   [[maybe_unused]] Args... args) {
#ifdef __cpp_exceptions
  if constexpr (std::is_same_v<Exception, std::bad_alloc>)
    throw Exception();
  else
    throw Exception(args..., message);
#else
  fail(message);
#endif
}

[[noreturn, gnu::cold]] inline void raise_unavailable(const char* message) {
  raise<std::system_error>(
      message, std::make_error_code(std::errc::resource_unavailable_try_again));
}

struct no_stack : std::bad_alloc {
  explicit no_stack(const char* message) noexcept : why(message) {}
  [[nodiscard]] const char* what() const noexcept override { return why; }
  const char* why;
};

[[noreturn, gnu::cold]] inline void raise_no_stack(std::size_t size) {
  if (errno == ENOMEM)
    raise<no_stack>(why_no_stack(size));
  raise_unavailable("cannot guard another fiber stack: the process has reached "
                    "the limit vm.max_map_count");
}

[[noreturn, gnu::cold]] inline void raise_no_default_stack(std::size_t more) {
  if (errno == no_block_error) {
    errno = ENOMEM;
    raise<no_stack>("no memory for a compact fiber's block");
  }
  const std::size_t size = default_stack_size(0);
  raise_no_stack(size > SIZE_MAX - more ? size : size + more);
}

// Runs a function when it goes out of scope, unless dismissed.
template <class F> struct scope_exit {
  F action;
  bool armed = true;
  ~scope_exit() noexcept(noexcept(action())) {
    if (armed)
      action();
  }
};
template <class F> scope_exit(F) -> scope_exit<F>;

// The deleter frees the memory that it lives in, so it has to move out first.
// One whose move could throw, and so lose the stack, lives on the heap.
template <class D> class boxed_deleter {
public:
  template <class Arg>
  boxed_deleter(std::in_place_t, Arg&& deleter)
      : deleter_(new (std::nothrow) box{D(std::forward<Arg>(deleter))}) {
    if (deleter_ == nullptr)
      raise_unavailable("no memory for a fiber's stack deleter");
  }
  boxed_deleter(boxed_deleter&& other) noexcept
      : deleter_(std::exchange(other.deleter_, nullptr)) {}
  ~boxed_deleter() noexcept(std::is_nothrow_destructible_v<D>) {
    delete deleter_;
  }
  D& get() noexcept { return deleter_->value; }

private:
  struct box {
    D value;
  }* deleter_;
};

template <class D> class inline_deleter {
public:
  template <class Arg>
  inline_deleter(std::in_place_t, Arg&& deleter)
      : deleter_(std::forward<Arg>(deleter)) {}
  D& get() noexcept { return deleter_; }

private:
  D deleter_;
};

// std::invoke, without the compile time of <functional> or its frames at -O0.
template <class F, class Arg>
WEFT_DETAIL_INLINE decltype(auto) call(F&& f, Arg&& arg) {
  if constexpr (std::is_member_pointer_v<std::remove_cvref_t<F>>)
    return (std::forward<Arg>(arg).*f)();
  else
    return std::forward<F>(f)(std::forward<Arg>(arg));
}

// Calls a stored callable as an lvalue, or as an rvalue if only that compiles.
template <class F, class Arg>
WEFT_DETAIL_INLINE decltype(auto) call_stored(F& f, Arg&& arg) {
  using as = std::conditional_t<std::is_invocable_v<F&, Arg>, F&, F&&>;
  return detail::call(static_cast<as>(f), std::forward<Arg>(arg));
}

// What a fiber on a default stack or in a block keeps. The entry function is a
// union member because it ends before the stack does.
template <class Entry> struct default_storage {
  union {
    Entry entry;
  };

  template <class F>
  default_storage(std::in_place_t, F&& f) : entry(std::forward<F>(f)) {}
  ~default_storage() {}

  void release_stack() noexcept { destroy_fiber(this); }
};

template <class Entry, class Deleter> struct explicit_state {
  using holder =
      std::conditional_t<std::is_nothrow_move_constructible_v<Deleter>,
                         inline_deleter<Deleter>, boxed_deleter<Deleter>>;
  union {
    Entry entry;
  };
  union {
    holder deleter;
  };
  std::span<std::byte> stack;

  template <class F, class D>
  explicit_state(std::in_place_t, F&& f, std::span<std::byte> memory, D&& d)
      : stack(memory) {
    ::new (static_cast<void*>(__builtin_addressof(entry)))
        Entry(std::forward<F>(f));
    scope_exit undo{[this]() noexcept { entry.~Entry(); }};
    ::new (static_cast<void*>(__builtin_addressof(deleter)))
        holder(std::in_place, std::forward<D>(d));
    undo.armed = false;
  }
  ~explicit_state() {}

  void release_stack() {
    const std::span<std::byte> memory = stack;
    holder moved_out(std::move(deleter));
    deleter.~holder();
    destroy_fiber(this);
    detail::call_stored(moved_out.get(), std::span<std::byte>(memory));
  }
};

// Injected into the successor of a fiber that has ended.
template <class State> transfer finish(void* /*from*/, void* storage) {
  State& state = *static_cast<State*>(storage);
  using entry_type = decltype(state.entry);
  const scope_exit release{[&] { state.release_stack(); }};
  state.entry.~entry_type();
  return {nullptr, nullptr};
}

// A function of its own at -O0, where its temporaries would otherwise take a
// third of the smallest stack for the whole of the fiber's life.
template <class State>
#ifdef __OPTIMIZE__
[[gnu::always_inline]]
#endif
[[noreturn]] inline void end(void* successor, void* storage) {
  if (successor == nullptr)
    fail("a fiber's entry function returned an empty fiber_context, so there "
         "is no fiber to resume");
  check_target(successor);
  unchecked_switch(successor, storage, finish<State>);
  __builtin_unreachable();
}

// No handler stands above this frame, so an exception that leaves the entry
// function reaches std::terminate with the stack that threw it intact.
template <class Access, class State>
[[noreturn]] void start(void* from, void* data, void* storage) {
  detail::end<State>(Access::call(*static_cast<State*>(storage), from, data),
                     storage);
}

template <class State, class... Args>
void* construct(new_fiber fiber, Args&&... args) {
  scope_exit undo{[&]() noexcept { destroy_fiber(fiber.storage); }};
  ::new (fiber.storage) State(std::in_place, std::forward<Args>(args)...);
  undo.armed = false;
  if constexpr (WEFT_CHECKS)
    list_fiber(fiber.storage);
  return fiber.handle;
}

// Both forms return the new fiber's handle. Access::call(state, handle, data)
// runs the entry function and returns the handle of its successor.
template <class Access, auto Create = create_fiber, class F>
void* launch(F&& entry) {
  using state = default_storage<std::decay_t<F>>;
  const new_fiber fiber =
      Create(start<Access, state>, sizeof(state), alignof(state));
  if (fiber.handle == nullptr)
    raise_no_default_stack(sizeof(state));
  return detail::construct<state>(fiber, std::forward<F>(entry));
}

inline void check_explicit_stack(std::span<std::byte> stack) {
  if (reinterpret_cast<std::uintptr_t>(stack.data()) % stack_alignment != 0)
    raise<std::invalid_argument>("a fiber's stack must be aligned to 16 bytes");
  if (stack.size() < min_stack_size)
    raise<std::length_error>("a fiber's stack must have at least 1024 bytes");
}

template <class Access, class Entry, class F, class D>
void* launch_as(F&& entry, std::span<std::byte> stack, D&& deleter) {
  using state = explicit_state<Entry, std::decay_t<D>>;
  check_explicit_stack(stack);
  const new_fiber fiber =
      create_fiber_on(start<Access, state>, sizeof(state), alignof(state),
                      stack.data(), stack.size());
  if (fiber.handle == nullptr && errno == ENOMEM)
    raise_unavailable("no memory to tell a sanitizer about a fiber");
  if (fiber.handle == nullptr)
    raise<std::length_error>(
        "a fiber's stack is too small for its entry function and deleter");
  return detail::construct<state>(fiber, std::forward<F>(entry), stack,
                                  std::forward<D>(deleter));
}

template <class Access, class F, class D>
void* launch(F&& entry, std::span<std::byte> stack, D&& deleter) {
  return detail::launch_as<Access, std::decay_t<F>>(
      std::forward<F>(entry), stack, std::forward<D>(deleter));
}

// Returns make(stack, deleter) for a stack from `allocator`, which is freed if
// that throws.
template <class Allocator, class Make>
void* with_stack(Allocator allocator, Make make) {
  const std::span<std::byte> stack = allocator.allocate();
  scope_exit undo{[&]() noexcept { allocator.deallocate(stack); }};
  void* const handle = make(stack, [allocator](std::span<std::byte> s) mutable {
    allocator.deallocate(s);
  });
  undo.armed = false;
  return handle;
}

} // namespace weft::detail

#endif // WEFT_DETAIL_LAUNCH_HPP
