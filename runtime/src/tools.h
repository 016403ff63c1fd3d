// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Tells sanitizers and Valgrind about fibers. They are found when the program
// runs, so one build of the runtime serves them all.

#ifndef WEFT_SRC_TOOLS_H
#define WEFT_SRC_TOOLS_H

#include <weft/detail/stack_abi.hpp>

namespace weft::detail::tools {

// Call this early, on a thread's own stack.
void prepare() noexcept;

bool are_present() noexcept;
bool is_under_valgrind() noexcept;
// Whether one of them must hear of every switch.
bool watch_switches() noexcept;
// The same for the tools that the first release tells too.
bool watch_first_release() noexcept;

// What the tools know of one fiber.
struct fiber;

// `in_use` is the lowest address that the new fiber has written. Null if there
// is no memory.
fiber* create(stack_memory stack, void* in_use) noexcept;
void destroy(fiber* ended) noexcept;

// Once it has been created, a fiber must reach its stack by such an address,
// which may differ from its owner's in a tag.
void* as_seen_by_fiber(void* address) noexcept;

// A foreign fiber is one whose owner may announce its switches to a sanitizer,
// and need not say when it ends. The result is also stored in `mark`, a word on
// the fiber's stack. Once that word is gone, the fiber is taken to have ended.
fiber* create_foreign(stack_memory stack, void* in_use, fiber** mark) noexcept;

// If switches are watched, each takes the slow path and calls these on either
// side of the jump, unless current() is null. Reach them through process().
fiber* current() noexcept;
void leave(fiber* self, fiber* target) noexcept;
void arrive(fiber* self) noexcept;
// Follows leave() if the switch injects a function. Reach it through extras().
void inject(fiber* self, void* data) noexcept;

// Orders two threads' uses of memory that passes between them unseen.
void release(void* memory) noexcept;
void acquire(void* memory) noexcept;

// MemorySanitizer does not see the runtime write its locals. While this exists,
// it lets them be passed to libc.
class trust_locals {
public:
  trust_locals() noexcept;
  trust_locals(const trust_locals&) = delete;
  ~trust_locals();
};

} // namespace weft::detail::tools

#endif // WEFT_SRC_TOOLS_H
