// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Stands in for Boost.Context's header of this name, so that Boost's own
// classes switch with Weft. Like Boost, it needs only C++11.

#ifndef BOOST_CONTEXT_DETAIL_FCONTEXT_H
#define BOOST_CONTEXT_DETAIL_FCONTEXT_H

#pragma GCC system_header

#include <boost/config.hpp>
#include <boost/context/detail/config.hpp>
#include <boost/cstdint.hpp>
#include <cstddef>
#include <weft/detail/switch.hpp>

// Defined beside our versions of Boost's symbols. Without those, prebuilt Boost
// libraries would run Boost's switch on Weft's fibers.
extern "C" __attribute__((visibility("default")))
const char __weft_v1_link_with_fweft_boost;

namespace boost {
namespace context {
namespace detail {

using fcontext_t = void*;

struct transfer_t {
  fcontext_t fctx;
  void* data;
};

// From Boost 1.87, the library exports functions of these names in `detail`.
inline namespace weft_v1 {

__attribute__((used, retain)) static const char* const link_check =
    &__weft_v1_link_with_fweft_boost;

WEFT_DETAIL_NO_SUSPEND fcontext_t make_fcontext(void* top, std::size_t size,
                                                void (*fn)(transfer_t))
#if WEFT_FENV
    WEFT_DETAIL_SYMBOL(boost_make);
#else
    WEFT_DETAIL_SYMBOL(make_fcontext);
#endif

// A struct of two pointers is passed just as two pointers are.
WEFT_DETAIL_INLINE transfer_t ontop_fcontext(fcontext_t to, void* data,
                                             transfer_t (*fn)(transfer_t)) {
  const ::weft::detail::transfer result = ::weft::detail::unchecked_switch(
      to, data,
      reinterpret_cast<::weft::detail::injected_function>(
          reinterpret_cast<void (*)()>(fn)));
  return {result.from, result.data};
}

WEFT_DETAIL_INLINE transfer_t jump_fcontext(fcontext_t to, void* data) {
  return ontop_fcontext(to, data, nullptr);
}

} // namespace weft_v1
} // namespace detail
} // namespace context
} // namespace boost

#endif // BOOST_CONTEXT_DETAIL_FCONTEXT_H
