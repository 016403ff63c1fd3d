// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Tells HWASan which stack is in use, and removes the tags of dead frames.

#include "fiber.h"

#include <climits>

#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void __sanitizer_start_switch_fiber(void**, const void*,
                                                  std::size_t);
[[gnu::weak]] void __sanitizer_finish_switch_fiber(void*, const void**,
                                                   std::size_t*);
[[gnu::weak]] void __hwasan_tag_memory(const volatile void*, unsigned char,
                                       std::size_t);
[[gnu::weak]] void* __hwasan_tag_pointer(const volatile void*, unsigned char);
[[gnu::weak]] unsigned char __hwasan_get_tag_from_pointer(const volatile void*);
}
#pragma GCC visibility pop

namespace weft::detail::tools::hwasan {
namespace {

// Which bits hold it depends on the target and on the mode.
unsigned char tag_of(const void* pointer) {
  unsigned char tag = 0;
  while (tag != UCHAR_MAX && __hwasan_tag_pointer(pointer, tag) != pointer)
    ++tag;
  return tag;
}

void set_tag(stack_memory memory, unsigned char tag) {
  constexpr std::uintptr_t granule = 16;
  const std::uintptr_t bottom = number(__hwasan_tag_pointer(memory.bottom, 0));
  const std::uintptr_t first = (bottom + granule - 1) & -granule;
  const std::uintptr_t last = (bottom + memory.size) & -granule;
  if (first < last)
    __hwasan_tag_memory(reinterpret_cast<void*>(first), tag, last - first);
}

} // namespace

bool is_present() noexcept { return __hwasan_tag_memory != nullptr; }

void announce(stack_memory stack) noexcept {
  // Older versions have no notion of fibers.
  if (__sanitizer_start_switch_fiber == nullptr)
    return;
  __sanitizer_start_switch_fiber(nullptr, stack.bottom, stack.size);
  __sanitizer_finish_switch_fiber(nullptr, nullptr, nullptr);
}

// Older versions, which lack this function, crash if the stack pointer has a
// tag, as it would on a stack from the heap.
void* as_seen_by_fiber(void* address) noexcept {
  return __hwasan_get_tag_from_pointer != nullptr
             ? address
             : __hwasan_tag_pointer(address, 0);
}

void create(fiber& fresh) noexcept {
  stack_memory& stack = fresh.stack;
  fresh.hwasan.tag_of_owner = tag_of(stack.bottom);
  clean(fresh);
  stack.bottom = static_cast<std::byte*>(as_seen_by_fiber(stack.bottom));
  // A foreign stack may be freed unannounced, and free() and pools then look at
  // its first bytes.
  const std::size_t kept = fresh.is_foreign() ? 64 : 0;
  if (const unsigned char tag = tag_of(stack.bottom);
      tag != fresh.hwasan.tag_of_owner)
    set_tag({stack.bottom + kept, stack.size - kept}, tag);
}

void clean(const fiber& f) noexcept { set_tag(f.stack, f.hwasan.tag_of_owner); }

} // namespace weft::detail::tools::hwasan
