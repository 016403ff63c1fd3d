// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Tells MemorySanitizer which stack is in use, and what the runtime, which it
// cannot see, has initialised.

#include "fiber.h"

#include <atomic>
#include <dlfcn.h>

#pragma weak dlsym

#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void __msan_start_switch_fiber(const void*, std::size_t);
[[gnu::weak]] void __msan_finish_switch_fiber(const void**, std::size_t*);
[[gnu::weak]] void __msan_allocated_memory(const volatile void*, std::size_t);
[[gnu::weak]] std::uint32_t __msan_get_origin(const volatile void*);
[[gnu::weak]] void __msan_unpoison(const volatile void*, std::size_t);
[[gnu::weak]] void __msan_unpoison_param(std::size_t);
[[gnu::weak]] void __msan_scoped_disable_interceptor_checks();
[[gnu::weak]] void __msan_scoped_enable_interceptor_checks();
}
#pragma GCC visibility pop

namespace weft::detail::tools {
namespace {

// To announce a switch twice is fatal. So once the program has announced one,
// those of all foreign fibers are left to it.
constinit std::atomic<bool> announces_foreign = false;

[[gnu::noinline]] std::uint32_t origin_of_allocation() {
  std::uint32_t word = 0;
  __msan_allocated_memory(&word, sizeof word);
  const std::uint32_t origin = __msan_get_origin(&word);
  __msan_unpoison(&word, sizeof word);
  return origin;
}

// No function says so. But only on a stack that it knows can MemorySanitizer
// tell two calls apart, and only if it tracks origins, the one use for that.
bool knows_this_stack() {
  const std::uint32_t first = origin_of_allocation();
  return origin_of_allocation() != first;
}

// The shadow of a function's result is a thread-local variable of the program.
// A weak reference to one crashes GNU ld in a static link on AArch64, so its
// distance from the thread pointer is looked up instead.
std::uint64_t* shadow_of_result() {
  static constinit std::atomic<std::ptrdiff_t> distance = 0;
  auto* const thread = static_cast<char*>(__builtin_thread_pointer());
  if (distance == 0) {
    void* const shadow =
        dlsym ? dlsym(RTLD_DEFAULT, "__msan_retval_tls") : nullptr;
    if (shadow == nullptr)
      return nullptr;
    distance = static_cast<char*>(shadow) - thread;
  }
  return reinterpret_cast<std::uint64_t*>(thread + distance);
}

} // namespace

void msan::prepare() noexcept {
  announces_foreign = knows_this_stack();
  shadow_of_result(); // Before a small stack has to.
}

bool msan::is_present() noexcept { return __msan_unpoison_param != nullptr; }

void msan::arrive(const fiber& self, bool may_be_announced) noexcept {
  if (may_be_announced && announces_foreign && knows_this_stack())
    announces_foreign = false;
  if (!may_be_announced || announces_foreign) {
    __msan_start_switch_fiber(self.stack.bottom, self.stack.size);
    __msan_finish_switch_fiber(nullptr, nullptr);
  }

  // The shadows of arguments and results belong to the thread, so they are
  // still those of the other fiber's last call. What comes next is a switch's
  // result, an injected function's two arguments or a start function's three.
  if (std::uint64_t* const result = shadow_of_result())
    result[0] = result[1] = 0;
  __msan_unpoison_param(3);
}

void msan::clean(stack_memory stack) noexcept {
  __msan_unpoison(stack.bottom, stack.size);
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
