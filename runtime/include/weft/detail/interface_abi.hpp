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

namespace weft::detail {

// More than a throw takes, with the lazy binding of its first calls: that is up
// to 7 KiB on x86-64, 11 on AArch64 and 9 on RISC-V.
inline constexpr std::size_t unwinding_room = std::size_t{16} << 10;

// On the caller's memory if that has room for a throw, and otherwise on a stack
// of the runtime's that has. Sets errno on failure.
WEFT_DETAIL_NO_SUSPEND new_fiber create_unwindable_fiber(
    start_function start, std::size_t size, std::size_t alignment,
    stack_memory offered) noexcept WEFT_DETAIL_SYMBOL(create_unwindable_fiber);

} // namespace weft::detail

#endif // WEFT_DETAIL_INTERFACE_ABI_HPP
