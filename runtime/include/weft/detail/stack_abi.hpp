// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The runtime's functions that hand out guarded stacks.

#ifndef WEFT_DETAIL_STACK_ABI_HPP
#define WEFT_DETAIL_STACK_ABI_HPP

#include <cstddef>
#include <weft/detail/switch.hpp>

namespace weft::detail {

// More than a throw takes, with the lazy binding of its first calls: that is up
// to 7 KiB on x86-64, 11 on AArch64 and 9 on RISC-V.
inline constexpr std::size_t unwinding_room = std::size_t{16} << 10;

struct stack_memory {
  std::byte* bottom;
  std::size_t size;

  [[nodiscard]] std::byte* top() const noexcept { return bottom + size; }
  [[nodiscard]] bool holds(const void* address) const noexcept {
    return address >= bottom && address < top();
  }
};

// At least `size` bytes of zeros above a guard, committed as they are touched.
// On failure `bottom` is null, and errno is ENOMEM, or EAGAIN at the limit
// vm.max_map_count.
WEFT_DETAIL_NO_SUSPEND stack_memory allocate_stack(std::size_t size) noexcept
    WEFT_DETAIL_SYMBOL(allocate_stack);
// After ENOMEM: a message that names the limit, if one was reached.
WEFT_DETAIL_NO_SUSPEND const char* why_no_stack(std::size_t size) noexcept
    WEFT_DETAIL_SYMBOL(why_no_stack);
WEFT_DETAIL_NO_SUSPEND void free_stack(stack_memory stack) noexcept
    WEFT_DETAIL_SYMBOL(free_stack);

// The stack from allocate_stack() that holds `address`, or a null one.
WEFT_DETAIL_NO_SUSPEND stack_memory find_stack(const void* address) noexcept
    WEFT_DETAIL_SYMBOL(find_stack);

// The stack that the caller is on, or a null one if that cannot be known.
WEFT_DETAIL_NO_SUSPEND stack_memory current_stack() noexcept
    WEFT_DETAIL_SYMBOL(current_stack);

// Takes the last two arguments of a signal handler. `context` may be null.
WEFT_DETAIL_NO_SUSPEND bool is_overflow(const void* info,
                                        const void* context) noexcept
    WEFT_DETAIL_SYMBOL(is_overflow);

// The distance from the top to the lowest byte that is not zero.
WEFT_DETAIL_NO_SUSPEND std::size_t measure_stack(stack_memory stack) noexcept
    WEFT_DETAIL_SYMBOL(measure_stack);

// Returns the size of default stacks, and changes it unless `size` is zero.
WEFT_DETAIL_NO_SUSPEND std::size_t default_stack_size(std::size_t size) noexcept
    WEFT_DETAIL_SYMBOL(default_stack_size);

} // namespace weft::detail

#endif // WEFT_DETAIL_STACK_ABI_HPP
