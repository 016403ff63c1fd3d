// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Ending a suspended fiber early, for the interfaces that do so by themselves.
//
// The exception carries nothing, so a handler may keep, replace or swallow it.
// It is the interface that remembers that its fiber must end: it discards
// whatever leaves that fiber, and answers each further suspension with another
// throw.

#ifndef WEFT_DETAIL_UNWIND_HPP
#define WEFT_DETAIL_UNWIND_HPP

#include <cxxabi.h>
#include <exception>
#include <typeinfo>
#include <weft/detail/interface_abi.hpp>
#include <weft/detail/launch.hpp>

namespace weft::detail::inline v2 {
struct unwind_access;
}

namespace weft::inline v2 {

// Unwinds a fiber's stack. A `catch (...)` on a fiber must let it pass.
class unwind_exception {
public:
  // For Weft's own use: `successor` is the handle to resume afterwards.
  unwind_exception(std::in_place_t, void* successor) noexcept
      : successor_(successor), is_pending_(true) {}
  unwind_exception() = default;
  unwind_exception(const unwind_exception&) noexcept {}
  unwind_exception& operator=(const unwind_exception&) = delete;

  ~unwind_exception() {
    if (is_pending_)
      detail::fail("a handler swallowed weft::unwind_exception; rethrow it");
  }

private:
  friend struct detail::unwind_access;

  void* successor_ = nullptr;
  bool is_pending_ = false;
};

} // namespace weft::inline v2

namespace weft::detail::inline v2 {

struct unwind_access {
  // Ends the unwinding, and returns the handle to resume.
  static void* finish(unwind_exception& unwinding) noexcept {
    unwinding.is_pending_ = false;
    return unwinding.successor_;
  }
};

// Runs a fiber's body, which returns its successor unless it is unwound.
template <class F> WEFT_DETAIL_INLINE void* run_unwindable(F body) {
  try {
    return body();
  } catch (unwind_exception& unwinding) {
    return unwind_access::finish(unwinding);
  }
}

// Runs `body`, and returns any exception but the one that unwinds.
template <class F>
WEFT_DETAIL_INLINE std::exception_ptr capture_unless_unwound(F body) {
  try {
    body();
    return nullptr;
  } catch (const unwind_exception&) {
    throw;
  } catch (...) {
    return std::current_exception();
  }
}

[[noreturn, gnu::cold]] inline transfer unwind_to(void* successor, void*) {
  throw unwind_exception(std::in_place, successor);
}

// Unwinds a fiber that has started, and returns when it has ended.
[[gnu::noinline, gnu::cold]] inline void unwind(void* handle) {
  switch_to(handle, nullptr, unwind_to);
}

[[noreturn, gnu::cold]] inline void throw_unwind() { throw unwind_exception(); }

// Ends one fiber, which it runs on, or gives up.
class unwinder {
public:
  [[noreturn]] void unwind() {
    count(throw_cost);
    throw_unwind();
  }

  // In a destructor that unwinding runs, a throw would terminate. There this
  // returns, and the suspension is to be skipped.
  void unwind_unless_unwinding() {
    if (std::uncaught_exceptions() == 0)
      unwind();
    count(1);
  }

  // For a suspension that is answered with another kind of exception.
  void count_refusal() { count(throw_cost); }

private:
  // A skipped suspension is far cheaper, and a destructor may flush a buffer.
  static constexpr unsigned throw_cost = 1000;
  static constexpr unsigned max_throws = 100'000;

  void count(unsigned cost) {
    if ((spent_ += cost) > max_throws * throw_cost)
      fail("a dropped fiber will not end: it has swallowed or ignored "
           "weft::unwind_exception and suspended again 100,000 times");
  }

  unsigned spent_ = 0;
};

// Runs a fiber's body, and returns the exception that leaves it.
template <class F>
WEFT_DETAIL_INLINE std::exception_ptr capture_exception(F body) {
  try {
    body();
    return nullptr;
  } catch (...) {
    std::exception_ptr error = std::current_exception();
    if (!error)
      fail("a thread was cancelled, or called pthread_exit, while on a fiber; "
           "or another language's exception left one");
    return error;
  }
}

// The terminate handler can then name the exception.
// NOLINTNEXTLINE(*-exception-escape)
[[noreturn, gnu::cold]] inline void
terminate_with(const std::exception_ptr& error) noexcept {
  std::rethrow_exception(error);
}

} // namespace weft::detail::inline v2

#endif // WEFT_DETAIL_UNWIND_HPP
