// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Ending a suspended fiber early, for the interfaces that do so by themselves.

#ifndef WEFT_DETAIL_UNWIND_HPP
#define WEFT_DETAIL_UNWIND_HPP

#include <exception>
#include <weft/detail/launch_unwindable.hpp>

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
WEFT_DETAIL_INLINE std::exception_ptr capture_exception(F body) {
  try {
    body();
    return nullptr;
  } catch (const unwind_exception&) {
    throw;
  } catch (...) {
    return std::current_exception();
  }
}

[[noreturn, gnu::cold]] inline transfer throw_unwind(void* successor, void*) {
  throw unwind_exception(std::in_place, successor);
}

// Unwinds a fiber that has started, and returns when it has ended.
[[gnu::noinline, gnu::cold]] inline void unwind(void* handle) {
  switch_to(handle, nullptr, throw_unwind);
}

} // namespace weft::detail::inline v2

#endif // WEFT_DETAIL_UNWIND_HPP
