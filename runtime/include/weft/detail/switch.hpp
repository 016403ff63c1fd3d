// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The one switch, on which everything else is written: the builtin where the
// compiler has it, and the runtime's call-based routine elsewhere.

#ifndef WEFT_DETAIL_SWITCH_HPP
#define WEFT_DETAIL_SWITCH_HPP

#include <weft/detail/config.h>

// Even at -O0 a switch belongs to the function that asks for it: each file then
// keeps its own flags, and remarks and debuggers point at the user's line.
#define WEFT_DETAIL_INLINE                                                     \
  [[gnu::always_inline, gnu::WEFT_DETAIL_UNSEEN]] inline

#if __has_cpp_attribute(weft::no_suspend)
#define WEFT_DETAIL_NO_SUSPEND [[weft::no_suspend]]
#else
#define WEFT_DETAIL_NO_SUSPEND
#endif

// This header also serves Boost code in C++11.
namespace weft { // NOLINT(*-concat-nested-namespaces)
namespace detail {

#if __has_builtin(__builtin_fiber_resume_with)
using transfer = __fiber_transfer;
#else
struct transfer {
  void* from;
  void* data;
};
#endif

using injected_function = transfer (*)(void* from, void* data);

transfer call_switch(void* target, void* data, injected_function fn)
    WEFT_DETAIL_SYMBOL(resume_with);
transfer call_switch_fenv(void* target, void* data, injected_function fn)
    WEFT_DETAIL_SYMBOL(resume_with_fenv);

// Whether the suspended fiber belongs to the calling thread, or to none yet.
WEFT_DETAIL_NO_SUSPEND bool can_resume(const void* handle) noexcept
    WEFT_DETAIL_SYMBOL(can_resume);

// Makes it belong to none.
WEFT_DETAIL_NO_SUSPEND void disown(void* handle) noexcept
    WEFT_DETAIL_SYMBOL(disown);

// Prints the message and calls std::terminate, or abort in a C program.
WEFT_DETAIL_NO_SUSPEND [[noreturn, gnu::cold]] void
fail(const char* message) noexcept WEFT_DETAIL_SYMBOL(fail);

// Lists the calling frame as suspended, for debuggers, until end_wait().
WEFT_DETAIL_NO_SUSPEND void* begin_wait() noexcept
    WEFT_DETAIL_SYMBOL(begin_wait);
WEFT_DETAIL_NO_SUSPEND void end_wait(void* token) noexcept
    WEFT_DETAIL_SYMBOL(end_wait);

WEFT_DETAIL_INLINE void check_target(const void* target) {
  if (!WEFT_CHECKS)
    return;
  if (target == nullptr)
    fail("cannot resume an empty fiber_context or continuation: it was "
         "default-constructed, "
         "moved from or already resumed, or its fiber has ended");
  if (!can_resume(target))
    fail("cannot resume a fiber that belongs to another thread");
}

WEFT_DETAIL_INLINE transfer unchecked_switch(void* target, void* data,
                                             injected_function fn) {
#if WEFT_FENV
  return call_switch_fenv(target, data, fn);
#elif __has_builtin(__builtin_fiber_resume_with)
  return __builtin_fiber_resume_with(target, data, fn);
#else
  return call_switch(target, data, fn);
#endif
}

WEFT_DETAIL_INLINE transfer switch_to(void* target, void* data,
                                      injected_function fn) {
  check_target(target);
#if WEFT_CHECKS
  struct wait {
    void* token;
    WEFT_DETAIL_INLINE ~wait() { end_wait(token); }
  } const listed{begin_wait()};
#endif
  return unchecked_switch(target, data, fn);
}

} // namespace detail
} // namespace weft

#endif // WEFT_DETAIL_SWITCH_HPP
