// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// call/cc, after P0534R2. See docs/interfaces.md.

#ifndef WEFT_CONTINUATION_HPP
#define WEFT_CONTINUATION_HPP

#include <compare>
#include <tuple>
#include <typeinfo>
#include <weft/detail/launch_unwindable.hpp>

namespace weft::detail::inline v2 {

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

} // namespace weft::detail::inline v2

namespace weft::inline v2 {

class continuation {
public:
  continuation() noexcept = default;

  WEFT_DETAIL_INLINE ~continuation() {
    if (handle_ != nullptr) [[unlikely]]
      detail::unwind(handle_);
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
    return continuation(detail::switch_to(release(), sent.address(), nullptr));
  }

  // `fn` runs on the resumed context, and its result replaces `args`.
  template <class Fn, class... Args>
  WEFT_DETAIL_INLINE continuation resume_with(Fn&& fn, Args... args) {
    struct injection {
      Fn&& fn;
      detail::parcel<Args...> sent;

      static detail::transfer run(void* from, void* data) {
        auto& [function, parcel] = *static_cast<injection*>(data);
        continuation caller({from, parcel.address()});
        if constexpr (sizeof...(Args) == 0)
          std::forward<Fn>(function)(std::move(caller));
        else if constexpr (sizeof...(Args) == 1)
          std::get<0>(parcel.values) =
              std::forward<Fn>(function)(std::move(caller));
        else
          parcel.values = std::forward<Fn>(function)(std::move(caller));
        // NOLINTNEXTLINE(*-use-after-move): empty if `function` took it.
        return {caller.release(), parcel.address()};
      }
    } call{std::forward<Fn>(fn), detail::parcel<Args...>(args...)};
    return continuation(detail::switch_to(release(), &call, injection::run));
  }

  [[nodiscard]] bool data_available() const noexcept {
    return data_ != nullptr;
  }

  // Moves the data out: one value, or a tuple of several.
  template <class Arg, class... More> auto get_data() {
    using parcel = detail::parcel<Arg, More...>;
    if (WEFT_CHECKS && data_ == nullptr)
      detail::fail("get_data() was called, but no data was passed");
    if (WEFT_CHECKS && data_->type && parcel::own_type() &&
        *data_->type != *parcel::own_type())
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

  WEFT_DETAIL_INLINE explicit continuation(detail::transfer t) noexcept
      : handle_(t.from), data_(static_cast<detail::parcel_label*>(t.data)) {}

  WEFT_DETAIL_INLINE void* release() noexcept {
    data_ = nullptr;
    return std::exchange(handle_, nullptr);
  }

  void* handle_ = nullptr;
  detail::parcel_label* data_ = nullptr;
};

} // namespace weft::inline v2

struct weft::detail::continuation_access {
  static void* release(continuation&& c) noexcept { return c.release(); }
  static continuation adopt(void* handle) noexcept {
    return continuation({handle, nullptr});
  }

  template <class Allocator, class Fn>
  static continuation make(Allocator allocator, Fn&& fn) {
    return adopt(detail::launch_entry(
        std::move(allocator),
        [entry = std::forward<Fn>(fn)](void* from, void* data) mutable {
          return run_unwindable([&] {
            return release(call_stored(entry, continuation({from, data})));
          });
        }));
  }
};

namespace weft::inline v2 {

// Unwinds the running context, and then resumes `successor`.
[[noreturn]] inline void unwind_context(continuation&& successor) {
  detail::unwind_to(detail::continuation_access::release(std::move(successor)),
                    nullptr);
}

template <class Fn, class... Args>
  requires(!std::is_same_v<std::remove_cvref_t<Fn>, std::allocator_arg_t>)
continuation callcc(Fn&& fn, Args... args) {
  using access = detail::continuation_access;
  return access::make(detail::default_stack(), std::forward<Fn>(fn))
      .resume(std::move(args)...);
}

template <stack_allocator Allocator, class Fn, class... Args>
continuation callcc(std::allocator_arg_t, Allocator allocator, Fn&& fn,
                    Args... args) {
  using access = detail::continuation_access;
  return access::make(std::move(allocator), std::forward<Fn>(fn))
      .resume(std::move(args)...);
}

} // namespace weft::inline v2

#endif // WEFT_CONTINUATION_HPP
