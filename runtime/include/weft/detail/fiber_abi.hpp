// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The runtime's functions that begin and end a fiber.

#ifndef WEFT_DETAIL_FIBER_ABI_HPP
#define WEFT_DETAIL_FIBER_ABI_HPP

#include <cerrno>
#include <cstddef>
#include <weft/detail/switch.hpp>

namespace weft::detail {

inline constexpr std::size_t stack_alignment = 16;
inline constexpr std::size_t min_stack_size = 1024;

// A fiber's first function. It ends with a switch and never returns.
using start_function = void (*)(void* from, void* data, void* storage);

// A fiber that has not started, and the storage that it asked for at the top of
// its stack. Both are null on failure.
struct new_fiber {
  void* handle;
  void* storage;
};

// On a default stack. Sets errno on failure.
WEFT_DETAIL_NO_SUSPEND new_fiber create_fiber(start_function start,
                                              std::size_t size,
                                              std::size_t alignment) noexcept
    WEFT_DETAIL_SYMBOL(create_fiber);

// The errno that tells a lack of blocks from a lack of stacks.
inline constexpr int no_block_error = ENOBUFS;

// The optimiser replaces this call if it can make the fiber compact.
WEFT_DETAIL_NO_SUSPEND new_fiber create_compact_fiber(
    start_function start, std::size_t size, std::size_t alignment) noexcept
    WEFT_DETAIL_SYMBOL(create_compact_fiber);

// On the caller's memory. Fails with EINVAL if the storage leaves too little.
WEFT_DETAIL_NO_SUSPEND new_fiber create_fiber_on(
    start_function start, std::size_t size, std::size_t alignment, void* stack,
    std::size_t stack_size) noexcept WEFT_DETAIL_SYMBOL(create_fiber_on);

// For a fiber that need not be destroyed, and whose switches the program may
// announce to a sanitizer itself. The storage is the stack's top two words.
WEFT_DETAIL_NO_SUSPEND new_fiber create_foreign_fiber(start_function start,
                                                      void* top,
                                                      std::size_t size) noexcept
    WEFT_DETAIL_SYMBOL(create_foreign_fiber);

// Lists a fiber as suspended, for debuggers, until it starts.
WEFT_DETAIL_NO_SUSPEND void list_fiber(void* storage) noexcept
    WEFT_DETAIL_SYMBOL(list_fiber);

// Forgets a fiber that has ended or never started, and reclaims its block, or
// its stack if that is a default one.
WEFT_DETAIL_NO_SUSPEND void destroy_fiber(void* storage) noexcept
    WEFT_DETAIL_SYMBOL(end_fiber);

} // namespace weft::detail

#endif // WEFT_DETAIL_FIBER_ABI_HPP
