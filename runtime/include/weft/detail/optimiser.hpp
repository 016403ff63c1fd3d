// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the headers and Weft's optimiser tell each other. llvm-pass/FiberABI.h
// is the other side. With any other compiler, none of this has an effect.

#ifndef WEFT_DETAIL_OPTIMISER_HPP
#define WEFT_DETAIL_OPTIMISER_HPP

#include <weft/detail/switch.hpp>

#if WEFT_DETAIL_HAS_PLUGIN && defined(__OPTIMIZE__)
#define WEFT_DETAIL_HAS_OPTIMISER 1
#define WEFT_DETAIL_ROLE(name)                                                 \
  [[gnu::noinline, clang::annotate("weft::role::" name)]]
#else
#define WEFT_DETAIL_HAS_OPTIMISER 0
#define WEFT_DETAIL_ROLE(name) [[gnu::noinline]]
#endif

// A function that is inlined only if that lets a fiber be elided.
#define WEFT_DETAIL_OUTLINED WEFT_DETAIL_ROLE("outlined")

// A function that needs a real fiber. One is elided only if the optimiser can
// prove that this is never called for it.
#define WEFT_DETAIL_NEEDS_FIBER WEFT_DETAIL_ROLE("needs-fiber") [[gnu::cold]]

namespace weft::detail {

// The optimiser replaces each call of these with a constant. If the code never
// gets that far, the runtime answers false.
[[gnu::const]] WEFT_DETAIL_NO_SUSPEND bool
ask_is_elided(const void* storage) noexcept WEFT_DETAIL_SYMBOL(is_elided);
[[gnu::const]] WEFT_DETAIL_NO_SUSPEND bool
ask_is_isolated(const void* storage) noexcept WEFT_DETAIL_SYMBOL(is_isolated);
[[gnu::const]] WEFT_DETAIL_NO_SUSPEND bool
ask_has_no_cleanups(const void* storage) noexcept
    WEFT_DETAIL_SYMBOL(has_no_cleanups);

// Whether the fiber is part of its maker, and so has no stack.
WEFT_DETAIL_INLINE bool is_elided(const void* storage) noexcept {
  return WEFT_DETAIL_HAS_OPTIMISER && ask_is_elided(storage);
}

// The same. But a fiber that asks this is elided only if it cannot suspend to
// any other than its maker.
WEFT_DETAIL_INLINE bool is_isolated(const void* storage) noexcept {
  return WEFT_DETAIL_HAS_OPTIMISER && ask_is_isolated(storage);
}

// For a fiber's first function to ask: whether, at each switch to the fiber
// that started it, an exception would find no destructor and no handler before
// that of a kept_exception.
WEFT_DETAIL_INLINE bool has_no_cleanups(const void* storage) noexcept {
  return WEFT_DETAIL_HAS_OPTIMISER && ask_has_no_cleanups(storage);
}

} // namespace weft::detail

#endif // WEFT_DETAIL_OPTIMISER_HPP
