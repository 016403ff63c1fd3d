// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What <weft/context.h> calls. A context is a foreign fiber: its owner may
// announce its switches to a sanitizer, and may never release it.

#include "context_seal.h"
#include "context_waits.h"

#include <cerrno>
#include <weft/context.h>

namespace weft::detail {
namespace {

bool is_usable(stack_memory stack) {
  return stack.bottom != nullptr && stack.size >= min_stack_size &&
         stack.size <= PTRDIFF_MAX &&
         stack.size <= UINTPTR_MAX - tools::number(stack.bottom);
}

stack_memory as_seen_by_frames(stack_memory stack) {
  return {static_cast<std::byte*>(tools::as_seen_by_fiber(stack.bottom)),
          stack.size};
}

} // namespace
} // namespace weft::detail

using namespace weft::detail;

void* weft_context_make(void* stack, std::size_t size,
                        void (*entry)(void*, void*)) noexcept {
  const stack_memory memory{static_cast<std::byte*>(stack), size};
  if (!is_usable(memory) || entry == nullptr) {
    errno = EINVAL;
    return nullptr;
  }
  end_waits_on(as_seen_by_frames(memory));
  // A start function has a third argument, which the C entry function can
  // ignore on every target.
  const new_fiber fiber = create_foreign_fiber(
      reinterpret_cast<start_function>(reinterpret_cast<void (*)()>(entry)),
      memory.top(), size);
  if (header_of(fiber.storage).tools != nullptr)
    context_seal(memory).set();
  return fiber.handle;
}

void weft_context_release(void* stack, std::size_t size) noexcept {
  const stack_memory memory{static_cast<std::byte*>(stack), size};
  const stack_memory frames = as_seen_by_frames(memory);
  // The tools need the running fiber for its last switch, and find out later
  // that it has ended.
  if (!is_usable(memory) || frames.holds(__builtin_frame_address(0)))
    return;
  end_waits_on(frames);
  if (const context_seal seal(memory);
      tools::are_present() && seal.is_intact()) {
    seal.clear();
    destroy_fiber(seal.storage());
  }
}

void weft_detail_check_target(const void* target, int may_migrate) noexcept {
  if (target == nullptr)
    fail("cannot switch to a null handle");
  if (may_migrate == 0 && !can_resume(target))
    fail("cannot switch to a context that belongs to another thread, except "
         "under -fweft-migrate");
}
