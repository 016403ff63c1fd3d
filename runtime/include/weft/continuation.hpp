// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// call/cc, after P0534R2. See docs/interfaces.md.

#ifndef WEFT_CONTINUATION_HPP
#define WEFT_CONTINUATION_HPP

#include <compare>
#include <tuple>
#include <typeinfo>
#include <weft/detail/kept_exception.hpp>
#include <weft/detail/launch_unwindable.hpp>

namespace weft::detail::inline weft_v2 {

// The arguments of a switch. They stay in the sender's suspended frame.
struct parcel_label {
  const std::type_info* type;
};

template <class... Args> struct parcel : parcel_label {
  std::tuple<Args...> values;

  static const std::type_info* own_type() noexcept {
#ifdef __cpp_rtti
    return &typeid(std::tuple<Args...>);
#else
    return nullptr;
#endif
  }

  explicit parcel(Args&... args)
      : parcel_label{own_type()}, values(std::move(args)...) {}
  parcel_label* address() noexcept { return sizeof...(Args) ? this : nullptr; }
};

struct continuation_access;

// Unwinds the suspended fiber, and returns when it has ended.
WEFT_DETAIL_NEEDS_FIBER inline void drop_continuation(void* handle) {
  struct order : counted_drop {
    bool is_throwing = std::uncaught_exceptions() != 0;

    static transfer obey(void* from, void* data) {
      order& own = *static_cast<order*>(data);
      // If another exception caused this drop, say nothing here: std::terminate
      // will name that exception when it leaves the entry function.
      if (own.is_throwing && is_on_thread_stack())
        switch_to(from, nullptr, nullptr);
      if (is_on_thread_stack())
        fail("dropped the continuation of a thread's own stack, which cannot "
             "be unwound; pthread_exit on a fiber that holds one does so too");
      own.number = interfaces().drops_begun++;
      own.dropper = from;
      own.older = std::exchange(interfaces().newest_drop, &own);
      own.ending.unwind_unless_unwinding();
      return {nullptr, nullptr};
    }
  } to_end{{{handle}}};
  switch_to(handle, &to_end, order::obey);
}

// Called when a fiber resumes an empty continuation. If it is being dropped and
// has swallowed unwind_exception, this throws that again.
[[gnu::noinline, gnu::cold]] inline void resume_empty_continuation() {
  auto* const drop = static_cast<counted_drop*>(interfaces().newest_drop);
  if (drop == nullptr)
    fail("cannot resume an empty continuation: it was default-constructed, "
         "moved from or already resumed, or its fiber has ended");
  drop->ending.unwind_unless_unwinding();
}

} // namespace weft::detail::inline weft_v2

namespace weft::inline weft_v2 {

// Its states are empty, and holding a suspended fiber with or without data. The
// messages of a switch are:
//
//   go on       The data word is a parcel's label, or null for no arguments.
//   call this   An `injection` runs on the target, and then the same.
//   unwind      See drop_continuation().
//   I have ended   There is no handle and no data.
class continuation {
public:
  continuation() noexcept = default;

  WEFT_DETAIL_INLINE ~continuation() {
    if (handle_ != nullptr) [[unlikely]]
      detail::drop_continuation(release());
  }

  WEFT_DETAIL_INLINE continuation(continuation&& other) noexcept
      : handle_(other.handle_), data_(other.data_) {
    other.release();
  }

  WEFT_DETAIL_INLINE continuation& operator=(continuation&& other) noexcept {
    continuation(std::move(other)).swap(*this);
    return *this;
  }

  template <class... Args>
  WEFT_DETAIL_INLINE continuation resume(Args... args) {
    detail::parcel<Args...> sent(args...);
    return switch_to(sent.address(), nullptr);
  }

  // `fn` runs on the resumed context, and its result replaces `args`.
  template <class Fn, class... Args>
  WEFT_DETAIL_INLINE continuation resume_with(Fn&& fn, Args... args) {
    injection<Fn, Args...> call{std::forward<Fn>(fn),
                                detail::parcel<Args...>(args...), this};
    return switch_to(&call, call.run);
  }

  [[nodiscard]] bool data_available() const noexcept {
    return data_ != nullptr;
  }

  // Moves the data out: one value, or a tuple of several.
  template <class Arg, class... More> auto get_data() {
    using parcel = detail::parcel<Arg, More...>;
    if (data_ == nullptr) [[unlikely]]
      detail::fail("get_data() was called, but no data was passed");
    // Libraries that hide their symbols each have their own type_info.
    if (WEFT_CHECKS && data_->type && parcel::own_type() &&
        __builtin_strcmp(data_->type->name(), parcel::own_type()->name()) != 0)
      detail::fail("get_data() asks for other types than were passed");
    auto& values = static_cast<parcel*>(data_)->values;
    if constexpr (sizeof...(More) == 0)
      return std::move(std::get<0>(values));
    else
      return std::move(values);
  }

  explicit operator bool() const noexcept { return handle_ != nullptr; }
  bool operator!() const noexcept { return handle_ == nullptr; }

  bool operator==(const continuation& other) const noexcept {
    return handle_ == other.handle_;
  }
  std::strong_ordering operator<=>(const continuation& other) const noexcept {
    return std::compare_three_way()(handle_, other.handle_);
  }

  WEFT_DETAIL_INLINE void swap(continuation& other) noexcept {
    std::swap(handle_, other.handle_);
    std::swap(data_, other.data_);
  }
  friend void swap(continuation& a, continuation& b) noexcept { a.swap(b); }

private:
  friend detail::continuation_access;

  // What resume_with() sends. It lies in the sender's frame, and runs on the
  // target.
  template <class Fn, class... Args> struct injection {
    Fn&& fn;
    detail::parcel<Args...> sent;
    continuation* target;
    injection** watcher = nullptr; // `fn` may end the sender, and so this.

    WEFT_DETAIL_INLINE ~injection() {
      if (sizeof...(Args) != 0 && watcher != nullptr) [[unlikely]]
        *watcher = nullptr;
    }

    static detail::transfer run(void* from, void* data) {
      auto* self = static_cast<injection*>(data);
      continuation sender({from, self->sent.address()});
      // NOLINTBEGIN(*-use-after-move): `sender` is empty if `fn` took it.
      if constexpr (sizeof...(Args) == 0) {
        std::forward<Fn>(self->fn)(std::move(sender));
        return {sender.release(), nullptr};
      } else {
        self->watch(self);
        detail::scope_exit unwatch{[&]() noexcept {
          if (self != nullptr)
            self->watcher = nullptr;
        }};
        auto&& result = std::forward<Fn>(self->fn)(std::move(sender));
        if (self == nullptr)
          return {sender.release(), nullptr};
        if (const std::exception_ptr error = detail::capture_exception([&] {
              self->replace_arguments(std::forward<decltype(result)>(result));
            }))
          return self->throw_back(sender.release(), error);
        return {sender.release(), self->sent.address()};
      }
      // NOLINTEND(*-use-after-move)
    }

    // Inlined, this draws a false warning of a dangling pointer from GCC.
#ifndef __clang__
    [[gnu::noinline]]
#endif
    void watch(injection*& pointer) noexcept {
      watcher = &pointer;
    }

    template <class Result> void replace_arguments(Result&& result) {
      if constexpr (sizeof...(Args) == 1)
        std::get<0>(sent.values) = std::forward<Result>(result);
      else
        sent.values = std::forward<Result>(result);
    }

    // Storing the injected function's result has thrown. To throw that here
    // would destroy the sender's continuation, and so unwind the sender. It is
    // sent back instead, and the sender finds the target still suspended.
    detail::transfer throw_back(void* sender, const std::exception_ptr& error) {
      if (sender == nullptr)
        std::rethrow_exception(error);
      std::pair message(target, error);
      return detail::switch_to(
          sender, &message, [](void* from, void* data) -> detail::transfer {
            const auto [emptied, thrown] =
                std::move(*static_cast<decltype(message)*>(data));
            *emptied = continuation({from, nullptr});
            std::rethrow_exception(thrown);
          });
    }
  };

  WEFT_DETAIL_INLINE continuation switch_to(void* data,
                                            detail::injected_function fn) {
    if (handle_ == nullptr) [[unlikely]] {
      detail::resume_empty_continuation();
      return {};
    }
    return continuation(detail::switch_to(release(), data, fn));
  }

  WEFT_DETAIL_INLINE explicit continuation(detail::transfer t) noexcept
      : handle_(t.from), data_(static_cast<detail::parcel_label*>(t.data)) {}

  WEFT_DETAIL_INLINE void* release() noexcept {
    data_ = nullptr;
    return std::exchange(handle_, nullptr);
  }

  void* handle_ = nullptr;
  detail::parcel_label* data_ = nullptr;
};

} // namespace weft::inline weft_v2

struct weft::detail::continuation_access {
  template <class F> struct entry {
    F function;

    template <class Fn>
      requires(!std::is_same_v<std::remove_cvref_t<Fn>, entry>)
    explicit entry(Fn&& fn) : function(std::forward<Fn>(fn)) {}

    WEFT_DETAIL_INLINE void* operator()(void* from, void* data) {
      const std::size_t earlier_drops = is_isolated(this) ? 0 : count_drops();
      continuation caller({from, data});
      continuation successor;
      kept_exception error;
      try {
        successor = detail::call_stored(function, std::move(caller));
      } catch (...) {
        error.keep_current(false);
      }
      if (!is_isolated(this) && interfaces().newest_drop != nullptr)
          [[unlikely]]
        if (void* const dropper = drop_target{this, earlier_drops}.claim())
          return dropper;
      if (void* const thrown = error.release())
        kept_exception::terminate(thrown);
      return successor.release();
    }
  };

  template <class Allocator, class Fn, class... Args>
  WEFT_DETAIL_INLINE static continuation call(Allocator allocator, Fn&& fn,
                                              Args&... args) {
    parcel<Args...> sent(args...); // If this throws, there is no fiber yet.
    return continuation(
        detail::switch_to(detail::launch_unwindable<entry<std::decay_t<Fn>>>(
                              std::move(allocator), std::forward<Fn>(fn)),
                          sent.address(), nullptr));
  }
};

namespace weft::inline weft_v2 {

// Unwinds the running context, and then resumes `successor`.
[[noreturn]] inline void unwind_context(continuation&& successor) {
  successor.resume_with([](continuation&& victim) { victim = {}; });
  // A dropped fiber does not come back, unless it was already unwinding and
  // this call is in a destructor.
  detail::throw_unwind();
}

template <class Fn, class... Args>
  requires(!std::is_same_v<std::remove_cvref_t<Fn>, std::allocator_arg_t>)
continuation callcc(Fn&& fn, Args... args) {
  return detail::continuation_access::call(detail::default_stack(),
                                           std::forward<Fn>(fn), args...);
}

template <stack_allocator Allocator, class Fn, class... Args>
continuation callcc(std::allocator_arg_t, Allocator allocator, Fn&& fn,
                    Args... args) {
  return detail::continuation_access::call(std::move(allocator),
                                           std::forward<Fn>(fn), args...);
}

} // namespace weft::inline weft_v2

#endif // WEFT_CONTINUATION_HPP
