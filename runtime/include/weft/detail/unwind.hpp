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

#include <exception>
#include <typeinfo>
#include <weft/detail/interface_abi.hpp>
#include <weft/detail/optimiser.hpp>

// Not <cxxabi.h>, which takes the global name `abi`.
#ifdef __GLIBCXX__
#include <bits/cxxabi_forced.h>
#endif

namespace weft::inline weft_v2 {

// Thrown on a fiber that has been dropped, so that its destructors run.
class [[gnu::visibility("default")]] unwind_exception {};

} // namespace weft::inline weft_v2

namespace weft::detail::inline weft_v2 {

#if defined(__GLIBCXX__) && defined(__cpp_rtti)
// libstdc++'s streams swallow every exception but __forced_unwind, and a
// producer that went on writing to a failed stream would never suspend again.
// That class is abstract, so no such object is made: handlers match only its
// type_info.
template <class Exception>
struct [[gnu::visibility("default")]] forced_unwinding
    : Exception,
      __cxxabiv1::__forced_unwind {
  ~forced_unwinding() noexcept override;
};

[[noreturn, gnu::visibility("default")]] void
cxa_throw(void* object, const std::type_info* type,
          void (*destructor)(void*)) __asm__("__cxa_throw");
#endif

WEFT_DETAIL_ROLE("throw-unwind")
[[noreturn, gnu::cold]] inline void throw_unwind() {
#if defined(__GLIBCXX__) && defined(__cpp_rtti)
  using type = forced_unwinding<unwind_exception>;
  cxa_throw(__cxxabiv1::__cxa_allocate_exception(sizeof(type)), &typeid(type),
            nullptr);
#else
  throw unwind_exception();
#endif
}

// Throws unwind_exception on a dropped fiber each time that it tries to
// suspend, and stops the program if the fiber never ends.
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
    count_skip();
  }

  // The same for a suspension that needs no answer, such as a yield. After a
  // fiber has swallowed the exception, nothing can tell whether it yields from
  // a destructor, where a throw would terminate. So after each throw, enough
  // yields are skipped for a destructor to flush a buffer.
  void unwind_or_skip() {
    if (skips_left_ == 0 && std::uncaught_exceptions() == 0) {
      skips_left_ = 16384;
      unwind();
    }
    skips_left_ -= skips_left_ != 0;
    count_skip();
  }

  void count_skip() { count(1); }

  // For a suspension that is answered with another kind of exception.
  void count_refusal() { count(throw_cost); }

private:
  // A throw counts as this many skipped suspensions, so that either limit takes
  // about a second to reach.
  static constexpr unsigned throw_cost = 1000;
  static constexpr unsigned max_throws = 100'000;

  void count(unsigned cost) {
    spent_ += cost;
    if (spent_ > max_throws * throw_cost)
      fail("a dropped fiber will not end: it keeps suspending, in spite of "
           "weft::unwind_exception");
  }

  unsigned spent_ = 0, skips_left_ = 0;
};

// Call this in the handler around a fiber's body.
inline std::exception_ptr caught_exception() noexcept {
  std::exception_ptr error = std::current_exception();
  if (!error)
    fail("a thread was cancelled, or called pthread_exit, while on a fiber; "
         "or another language's exception left one");
  return error;
}

// Runs a fiber's body, and returns the exception that leaves it.
template <class F>
WEFT_DETAIL_INLINE std::exception_ptr capture_exception(F body) {
  try {
    body();
    return nullptr;
  } catch (...) {
    return caught_exception();
  }
}

// The terminate handler can then name the exception.
// NOLINTNEXTLINE(*-exception-escape)
[[noreturn, gnu::cold]] inline void
terminate_with(const std::exception_ptr& error) noexcept {
  std::rethrow_exception(error);
}

} // namespace weft::detail::inline weft_v2

#endif // WEFT_DETAIL_UNWIND_HPP
