// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the runtime does for the interfaces of docs/interfaces.md.

#ifndef WEFT_DETAIL_INTERFACE_ABI_HPP
#define WEFT_DETAIL_INTERFACE_ABI_HPP

#include <weft/detail/fiber_abi.hpp>
#include <weft/detail/stack_abi.hpp>

// The interfaces are inline code, so their layouts and protocols are compiled
// into each object. With this in their names, objects that disagree about those
// fail to link if they pass one another a generator, say, and otherwise
// coexist.
namespace weft {
inline namespace [[gnu::abi_tag("v2")]] v2 {}
namespace detail {
inline namespace v2 {}
} // namespace detail
} // namespace weft

#endif // WEFT_DETAIL_INTERFACE_ABI_HPP
