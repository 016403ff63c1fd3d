// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Announces switches to AddressSanitizer, unless the program does.

#include "fiber.h"

#include <initializer_list>
#include <utility>

#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void __sanitizer_start_switch_fiber(void**, const void*,
                                                  std::size_t);
[[gnu::weak]] void __sanitizer_finish_switch_fiber(void*, const void**,
                                                   std::size_t*);
[[gnu::weak]] void __asan_unpoison_memory_region(const volatile void*,
                                                 std::size_t);
[[gnu::weak]] void* __asan_get_current_fake_stack();
[[gnu::weak]] void* __asan_addr_is_in_fake_stack(void*, void*, void**, void**);
[[gnu::weak]] void* __asan_stack_malloc_always_0(std::size_t);
[[gnu::weak]] void __asan_stack_free_0(void*, std::size_t);
}
#pragma GCC visibility pop

namespace weft::detail::tools::asan {
namespace {

// Starting a second switch is fatal, and no function says whether one is under
// way. But that is the only time at which no fake stack can be had, even by
// code that was compiled to use one always.
bool is_switching() {
  if (__asan_get_current_fake_stack() != nullptr)
    return false;
  if (__asan_stack_malloc_always_0 == nullptr)
    return true;
  constexpr std::size_t smallest_frame = 64;
  void* const frame = __asan_stack_malloc_always_0(smallest_frame);
  if (frame != nullptr)
    __asan_stack_free_0(frame, smallest_frame);
  return frame == nullptr;
}

// Makes AddressSanitizer take `stack` for the running one, and returns the one
// that it had.
stack_memory exchange_stack(stack_memory stack) {
  void* fake_stack = nullptr;
  const void* bottom = nullptr;
  std::size_t size = 0;
  __sanitizer_start_switch_fiber(&fake_stack, stack.bottom, stack.size);
  __sanitizer_finish_switch_fiber(fake_stack, &bottom, &size);
  return {static_cast<std::byte*>(const_cast<void*>(bottom)), size};
}

// Some programs finish their announcement before they jump.
bool is_announced(const fiber& self, const fiber& target) {
  if (is_switching())
    return true;
  const stack_memory believed = exchange_stack(self.stack);
  exchange_stack(believed);
  return !believed.holds(__builtin_frame_address(0)) &&
         believed.holds(target.stack.bottom + target.stack.size / 2);
}

// AddressSanitizer frees a fake stack only as its fiber leaves for good, so
// become that fiber for a moment.
void free_fake_stack(void* fake_stack, stack_memory stack) {
  void* own_fake_stack = nullptr;
  const void* own_bottom = nullptr;
  std::size_t own_size = 0;
  __sanitizer_start_switch_fiber(&own_fake_stack, stack.bottom, stack.size);
  __sanitizer_finish_switch_fiber(fake_stack, &own_bottom, &own_size);
  __sanitizer_start_switch_fiber(nullptr, own_bottom, own_size);
  __sanitizer_finish_switch_fiber(own_fake_stack, nullptr, nullptr);
}

} // namespace

// HWASan has the __sanitizer_*_switch_fiber functions too.
bool is_present() noexcept { return __asan_get_current_fake_stack != nullptr; }

void leave(fiber& self, fiber& target) noexcept {
  if ((self.is_foreign() || target.is_foreign()) && is_announced(self, target))
    return;
  // If the program announced the way here, it brought a fake stack of its own.
  if (self.asan.fake_stack != nullptr)
    self.asan.earlier_fake_stack = self.asan.fake_stack;
  __sanitizer_start_switch_fiber(&self.asan.fake_stack, target.stack.bottom,
                                 target.stack.size);
  target.asan.awaits_finish = true;
}

void arrive(fiber& self) noexcept {
  if (std::exchange(self.asan.awaits_finish, false))
    __sanitizer_finish_switch_fiber(
        std::exchange(self.asan.fake_stack, nullptr), nullptr, nullptr);
}

void forget(fiber& ended) noexcept {
  for (void* fake_stack :
       {ended.asan.fake_stack, ended.asan.earlier_fake_stack})
    if (fake_stack != nullptr && !(ended.is_foreign() && is_switching()))
      free_fake_stack(fake_stack, ended.stack);
}

void clean(stack_memory stack) noexcept {
  __asan_unpoison_memory_region(stack.bottom, stack.size);
}

stack_memory find_fake_frame(const fiber& self, void* word) noexcept {
  void* first = nullptr;
  void* last = nullptr;
  for (void* fake_stack : {__asan_get_current_fake_stack(),
                           self.asan.fake_stack, self.asan.earlier_fake_stack})
    if (fake_stack != nullptr &&
        __asan_addr_is_in_fake_stack(fake_stack, word, &first, &last))
      return {static_cast<std::byte*>(first), number(last) - number(first)};
  return {};
}

} // namespace weft::detail::tools::asan
