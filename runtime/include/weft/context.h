// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The switch for C11 and C++, on stacks that the program supplies. See
// docs/c.md.
//
// A handle stands for one suspension of a fiber, and may be resumed once.

#ifndef WEFT_CONTEXT_H
#define WEFT_CONTEXT_H

#include <stddef.h>
#include <weft/detail/config.h>

#if defined(__cplusplus) && __cplusplus >= 201103L
#define WEFT_DETAIL_HAS_CXX11
extern "C++" {
#include <weft/detail/switch.hpp>
}
#endif

#if WEFT_DETAIL_HAS_PLUGIN
#define WEFT_DETAIL_ANNOTATE(text) __attribute__((__annotate__(text)))
#else
#define WEFT_DETAIL_ANNOTATE(text)
#endif

// Weft's attributes, as every compiler takes them in every language mode.
#define WEFT_CAN_SUSPEND WEFT_DETAIL_ANNOTATE("weft::can_suspend")
#define WEFT_USUALLY_SUSPENDS WEFT_DETAIL_ANNOTATE("weft::usually_suspends")
#define WEFT_NO_SUSPEND WEFT_DETAIL_ANNOTATE("weft::no_suspend")

// NOLINTBEGIN(modernize-*): this is also C.
#ifdef __cplusplus
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wold-style-cast"
#pragma GCC diagnostic ignored "-Wzero-as-null-pointer-constant"
#define WEFT_DETAIL_LINKAGE inline
extern "C" {
#else
#define WEFT_DETAIL_LINKAGE static __inline__
#endif

#ifdef WEFT_DETAIL_HAS_CXX11
#define WEFT_DETAIL_ROUTINE(name)                                              \
  noexcept WEFT_DETAIL_SYMBOL(name) WEFT_NO_SUSPEND
#else
#define WEFT_DETAIL_ROUTINE(name)                                              \
  WEFT_DETAIL_SYMBOL(name) WEFT_NO_SUSPEND __attribute__((__nothrow__))
#endif

#define WEFT_DETAIL_WRAPPER                                                    \
  __attribute__((__always_inline__, WEFT_DETAIL_UNSEEN,                        \
                 __no_instrument_function__)) WEFT_DETAIL_LINKAGE

// What a resumed fiber receives.
typedef struct weft_transfer {
  void* from; // The new handle of the fiber that resumed it.
  void* data;
} weft_transfer;

// Returns the handle of a fiber that will call `entry` with its first transfer.
// `stack` is the lowest address of at least 1,024 bytes; otherwise the result
// is null and errno is EINVAL. If `entry` returns, the program stops.
void* weft_context_make(void* stack, size_t size,
                        void (*entry)(void* from, void* data))
    WEFT_DETAIL_ROUTINE(make_context);

// Says that the fiber that was made on this stack will never run again. Call it
// before the memory is freed or put to another use.
void weft_context_release(void* stack, size_t size)
    WEFT_DETAIL_ROUTINE(release_context);

#if WEFT_FENV
#define WEFT_DETAIL_SWITCH(name) WEFT_DETAIL_SYMBOL(name##_fenv)
#else
#define WEFT_DETAIL_SWITCH WEFT_DETAIL_SYMBOL
#endif

// GCC's link-time optimiser objects if C++ declares one symbol in two ways.
#ifdef WEFT_DETAIL_HAS_CXX11
typedef weft::detail::transfer weft_detail_transfer;
#define WEFT_DETAIL_RESUME_WITH weft::detail::unchecked_switch
#elif __has_builtin(__builtin_fiber_resume_with) && !WEFT_FENV
typedef struct __fiber_transfer weft_detail_transfer;
#define WEFT_DETAIL_RESUME_WITH __builtin_fiber_resume_with
#else
typedef weft_transfer weft_detail_transfer;
weft_transfer weft_detail_resume_with(void* target, void* data,
                                      weft_transfer (*fn)(void*, void*))
    WEFT_DETAIL_SWITCH(resume_with);
#define WEFT_DETAIL_RESUME_WITH weft_detail_resume_with
#endif

// MemorySanitizer would not see the runtime's routine store the handle.
#if WEFT_DETAIL_HAS_PLUGIN && !defined(WEFT_DETAIL_CALL_BASED)
#define WEFT_DETAIL_SWAP_INJECTS
#elif defined(__has_feature)
#if __has_feature(memory_sanitizer)
#define WEFT_DETAIL_SWAP_INJECTS
#endif
#endif

#ifdef WEFT_DETAIL_SWAP_INJECTS
// The optimiser moves this before the jump. If it runs on the target, a program
// that announces its own switches may not have ordered the two fibers, and
// ThreadSanitizer would take the store for a race.
__attribute__((__no_sanitize_thread__, __no_instrument_function__))
WEFT_DETAIL_LINKAGE weft_detail_transfer
weft_detail_save(void* from, void* save) {
  const weft_detail_transfer passed_on = {from, NULL};
  *(void**)save = from;
  return passed_on;
}
#else
void weft_detail_swap(void** save, void* target)
    WEFT_DETAIL_SWITCH(swap) WEFT_CAN_SUSPEND;
#endif

void weft_detail_check_target(const void* target, int may_migrate)
    WEFT_DETAIL_ROUTINE(check_context);

// These list the calling frame as suspended, for debuggers, until it is resumed
// or its stack is released.
void* weft_detail_begin_wait(void) WEFT_DETAIL_ROUTINE(begin_wait);
void* weft_detail_adopt_wait(void* token) WEFT_DETAIL_ROUTINE(adopt_wait);
void weft_detail_end_wait(void* token) WEFT_DETAIL_ROUTINE(end_adopted_wait);

// Other compilers have no -fweft-migrate to ask for.
#if WEFT_CHECKS
#define WEFT_DETAIL_BEFORE_SWITCH(target)                                      \
  (weft_detail_check_target(target, WEFT_MIGRATE || !WEFT_DETAIL_HAS_PLUGIN),  \
   weft_detail_adopt_wait(weft_detail_begin_wait()))
#define WEFT_DETAIL_AFTER_SWITCH(token) weft_detail_end_wait(token)
#else
#define WEFT_DETAIL_BEFORE_SWITCH(target) NULL
#define WEFT_DETAIL_AFTER_SWITCH(token) (void)(token)
#endif

// Suspends the caller and resumes `target`, which receives the caller's handle
// and `data`. Returns what the caller receives in its turn.
WEFT_DETAIL_WRAPPER weft_transfer weft_context_switch(void* target,
                                                      void* data) {
  void* const token = WEFT_DETAIL_BEFORE_SWITCH(target);
  const weft_detail_transfer received =
      WEFT_DETAIL_RESUME_WITH(target, data, NULL);
  const weft_transfer result = {received.from, received.data};
  WEFT_DETAIL_AFTER_SWITCH(token);
  return result;
}

// The same with null for `data`, but the caller's handle is also in `*save`
// before the target runs, and what the caller receives is dropped.
WEFT_DETAIL_WRAPPER void weft_context_swap(void** save, void* target) {
  void* const token = WEFT_DETAIL_BEFORE_SWITCH(target);
#ifdef WEFT_DETAIL_SWAP_INJECTS
  WEFT_DETAIL_RESUME_WITH(target, (void*)save, weft_detail_save);
#else
  weft_detail_swap(save, target);
#endif
  WEFT_DETAIL_AFTER_SWITCH(token);
}

#ifdef __cplusplus
} // extern "C"
#pragma GCC diagnostic pop
#endif
// NOLINTEND(modernize-*)

#endif // WEFT_CONTEXT_H
