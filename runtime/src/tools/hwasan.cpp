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

} // namespace

bool is_present() noexcept { return __hwasan_tag_memory != nullptr; }

void announce(stack_memory stack) noexcept {
  // Older versions have no notion of fibers.
  if (__sanitizer_start_switch_fiber == nullptr)
    return;
  __sanitizer_start_switch_fiber(nullptr, stack.bottom, stack.size);
  __sanitizer_finish_switch_fiber(nullptr, nullptr, nullptr);
}

// The memory gets the tag by which its owner reaches it: not zero, if it is
// from the heap.
void clean(stack_memory stack) noexcept {
  constexpr std::uintptr_t granule = 16;
  const std::uintptr_t bottom = number(__hwasan_tag_pointer(stack.bottom, 0));
  const std::uintptr_t first = (bottom + granule - 1) & -granule;
  const std::uintptr_t last = (bottom + stack.size) & -granule;
  __hwasan_tag_memory(reinterpret_cast<void*>(first), tag_of(stack.bottom),
                      last - first);
}

} // namespace weft::detail::tools::hwasan
