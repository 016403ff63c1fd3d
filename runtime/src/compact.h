// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A compact fiber keeps its state in a block, and has a stack only while it
// runs. docs/builtin.md draws the block; llvm-pass/FiberABI.h is the compiler's
// side.

#ifndef WEFT_SRC_COMPACT_H
#define WEFT_SRC_COMPACT_H

#include "fiber_header.h"

namespace weft::detail {

struct block;

// Runs a fiber up to its next own switch, and returns that switch's target and
// data word. It need not preserve registers, so only assembly may call it.
using step_function = transfer (*)(block* own, void* from, void* data);

struct alignas(stack_alignment) block {
  // Odd, unlike the last word of a header.
  static constexpr std::uint32_t mark = 0x7c0a9a75;

  void (*resume)();
  // What a step sends as `from`. While the fiber waits on a stack, this is its
  // stack pointer, as in any record.
  void* sent;
  std::uint64_t owner;
  injected_function injected;
  const void* where; // For debuggers: its last own switch, if any.
  header* stack;
  step_function step;
  std::uint32_t is_block;
  std::uint16_t granules; // Its size, or zero if it lies on a stack of its own.
  std::uint16_t place;    // At which switch it waits.
};
static_assert(offsetof(block, sent) == WEFT_BLOCK_SENT &&
              offsetof(block, owner) == WEFT_RECORD_OWNER &&
              offsetof(block, injected) == WEFT_RECORD_INJECTED &&
              offsetof(block, stack) == WEFT_BLOCK_STACK &&
              offsetof(block, step) == WEFT_BLOCK_STEP && sizeof(block) == 64);

// Null unless `storage` is that of a compact fiber.
inline block* block_of(void* storage) noexcept {
  const auto* const words = static_cast<const std::byte*>(storage);
  return (words[-8] & std::byte{1}) != std::byte{}
             ? static_cast<block*>(storage) - 1
             : nullptr;
}

void destroy_block(block& ended) noexcept;
bool block_holds(block& own, const void* address) noexcept;

} // namespace weft::detail

#endif // WEFT_SRC_COMPACT_H
