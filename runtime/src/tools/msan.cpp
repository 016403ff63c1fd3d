// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Tells MemorySanitizer which stack is in use, and what the runtime, which it
// cannot see, has initialised.

#include "fiber.h"

#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void __msan_start_switch_fiber(const void*, std::size_t);
[[gnu::weak]] void __msan_finish_switch_fiber(const void**, std::size_t*);
[[gnu::weak]] void __msan_unpoison(const volatile void*, std::size_t);
[[gnu::weak]] void __msan_unpoison_param(std::size_t);
[[gnu::weak]] void __msan_scoped_disable_interceptor_checks();
[[gnu::weak]] void __msan_scoped_enable_interceptor_checks();
[[gnu::weak]] extern __thread std::uint64_t __msan_retval_tls[];
}
#pragma GCC visibility pop

namespace weft::detail::tools {

bool msan::is_present() noexcept { return __msan_unpoison_param != nullptr; }

void msan::announce(stack_memory stack) noexcept {
  __msan_start_switch_fiber(stack.bottom, stack.size);
  __msan_finish_switch_fiber(nullptr, nullptr);
}

void msan::clean(stack_memory stack) noexcept {
  __msan_unpoison(stack.bottom, stack.size);
}

// The shadows of arguments and results belong to the thread, so they are still
// those of the other fiber's last call. What comes next is a switch's result,
// an injected function's two arguments or a start function's three.
void msan::clean_transfer() noexcept {
  __msan_unpoison_param(3);
  __msan_retval_tls[0] = __msan_retval_tls[1] = 0;
}

trust_locals::trust_locals() noexcept {
  if (msan::is_present())
    __msan_scoped_disable_interceptor_checks();
}

trust_locals::~trust_locals() {
  if (msan::is_present())
    __msan_scoped_enable_interceptor_checks();
}

} // namespace weft::detail::tools
