// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Tells sanitizers and Valgrind about fibers. They are found when the program
// runs, so one build of the runtime serves them all.

#ifndef WEFT_SRC_TOOLS_H
#define WEFT_SRC_TOOLS_H

#include <weft/detail/stack_abi.hpp>

namespace weft::detail::tools {

bool has_sanitizer() noexcept;
bool is_under_valgrind() noexcept;
inline bool are_present() noexcept {
  return has_sanitizer() || is_under_valgrind();
}

// What the tools know of one fiber.
struct fiber;

// `in_use` is the lowest address that the new fiber has written. Null if there
// is no memory.
fiber* create(stack_memory stack, void* in_use) noexcept;
void destroy(fiber* ended) noexcept;

// With a sanitizer, every switch takes the slow path and calls these on either
// side of the jump. Reach them through process().
fiber* current() noexcept;
void leave(fiber* self, fiber* target) noexcept;
void arrive(fiber* self) noexcept;

// Orders two threads' uses of memory that passes between them unseen.
void release(void* memory) noexcept;
void acquire(void* memory) noexcept;

} // namespace weft::detail::tools

#endif // WEFT_SRC_TOOLS_H
