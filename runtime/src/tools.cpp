// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "tools.h"

#include "abi.h"
#include "keep_errno.h"
#include "thread_exit.h"
#include "thread_stack.h"

#include <algorithm>
#include <cstdlib>
#include <new>

// Declared here because the sanitizers' headers may not be installed.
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
[[gnu::weak]] void __lsan_register_root_region(const void*, std::size_t);
[[gnu::weak]] void __lsan_unregister_root_region(const void*, std::size_t);
[[gnu::weak]] void __lsan_ignore_object(const void*);
[[gnu::weak]] void* __tsan_get_current_fiber();
[[gnu::weak]] void* __tsan_create_fiber(unsigned);
[[gnu::weak]] void __tsan_destroy_fiber(void*);
[[gnu::weak]] void __tsan_switch_to_fiber(void*, unsigned);
[[gnu::weak]] void __tsan_release(void*);
[[gnu::weak]] void __tsan_acquire(void*);
}
#pragma GCC visibility pop

namespace weft::detail::tools {

struct fiber {
  stack_memory stack;
  void* fake_stack = nullptr;
  void* tsan_fiber = nullptr;
  std::uintptr_t valgrind_id = 0;

  // What LeakSanitizer must scan while the fiber is suspended.
  stack_memory* roots = nullptr;
  std::size_t root_count = 0, root_capacity = 0;
};

namespace {

// From <valgrind/valgrind.h> and <valgrind/memcheck.h>, where they are ABI.
enum class request : std::uint32_t {
  running_on_valgrind = 0x1001,
  stack_register = 0x1501,
  stack_deregister = 0x1502,
  make_mem_undefined = 0x4d430001,
};

std::uintptr_t ask_valgrind(request what, std::uintptr_t a = 0,
                            std::uintptr_t b = 0) {
  const std::uintptr_t words[6] = {static_cast<std::uintptr_t>(what), a, b};
  return weft_valgrind_request(words);
}

std::uintptr_t number(const void* address) {
  return reinterpret_cast<std::uintptr_t>(address);
}

// HWASan has the __sanitizer_*_switch_fiber functions too.
bool has_asan() { return __asan_get_current_fake_stack != nullptr; }
bool has_lsan() { return __lsan_register_root_region != nullptr; }
bool has_tsan() { return __tsan_switch_to_fiber != nullptr; }

constinit thread_local fiber* running = nullptr;
constinit thread_local fiber thread_fiber{};

void add_root(fiber& f, void* first, void* last) {
  const stack_memory root{static_cast<std::byte*>(first),
                          number(last) - number(first)};
  if (std::any_of(f.roots, f.roots + f.root_count, [&](stack_memory known) {
        return known.bottom == root.bottom;
      }))
    return;
  if (f.root_count == f.root_capacity) {
    const std::size_t capacity = 2 * f.root_capacity + 8;
    void* const larger = std::realloc(f.roots, capacity * sizeof root);
    if (larger == nullptr)
      return;
    __lsan_ignore_object(larger);
    f.roots = static_cast<stack_memory*>(larger);
    f.root_capacity = capacity;
  }
  f.roots[f.root_count++] = root;
  __lsan_register_root_region(root.bottom, root.size);
}

// LeakSanitizer knows only running stacks. A frame whose locals were moved to
// the fake stack keeps their address in its real frame.
void add_roots(fiber& f, void* in_use) {
  if (!has_lsan() || in_use < f.stack.bottom || in_use >= f.stack.top())
    return;
  add_root(f, in_use, f.stack.top());
  if (f.fake_stack == nullptr)
    return;
  for (auto** word = static_cast<void**>(in_use);
       number(word + 1) <= number(f.stack.top()); ++word) {
    void* first = nullptr;
    void* last = nullptr;
    if (__asan_addr_is_in_fake_stack(f.fake_stack, *word, &first, &last))
      add_root(f, first, last);
  }
}

void remove_roots(fiber& f) {
  for (; f.root_count != 0; --f.root_count)
    __lsan_unregister_root_region(f.roots[f.root_count - 1].bottom,
                                  f.roots[f.root_count - 1].size);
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

bool has_sanitizer() noexcept { return has_asan() || has_lsan() || has_tsan(); }

bool is_under_valgrind() noexcept {
  return ask_valgrind(request::running_on_valgrind) != 0;
}

fiber* create(stack_memory stack, void* in_use) noexcept {
  void* const memory = std::malloc(sizeof(fiber));
  if (memory == nullptr)
    return nullptr;
  auto* const f = ::new (memory) fiber{stack};
  if (has_lsan())
    __lsan_ignore_object(f); // Nothing tells us when a Boost fiber ends.
  f->valgrind_id = ask_valgrind(request::stack_register, number(stack.bottom),
                                number(stack.top()));
  add_roots(*f, in_use);
  return f;
}

void destroy(fiber* ended) noexcept {
  const stack_memory stack = ended->stack;
  ask_valgrind(request::stack_deregister, ended->valgrind_id);
  ask_valgrind(request::make_mem_undefined, number(stack.bottom), stack.size);
  remove_roots(*ended);
  if (ended->fake_stack != nullptr)
    free_fake_stack(ended->fake_stack, stack);
  // Its outermost frames never returned, so their red zones are still there.
  if (has_asan())
    __asan_unpoison_memory_region(stack.bottom, stack.size);
  if (ended->tsan_fiber != nullptr)
    __tsan_destroy_fiber(ended->tsan_fiber);
  std::free(ended->roots);
  std::free(ended);
}

fiber* current() noexcept {
  if (running == nullptr) {
    const keep_errno kept;
    thread_fiber.stack = stack_of_thread();
    if (has_tsan())
      thread_fiber.tsan_fiber = __tsan_get_current_fiber();
    at_thread_exit<[] {
      std::free(thread_fiber.roots);
      thread_fiber = {};
      running = nullptr;
    }>();
    running = &thread_fiber;
  }
  return running;
}

void leave(fiber* self, fiber* target) noexcept {
  // The jump saves registers where this frame is now.
  auto* const frame = static_cast<std::byte*>(__builtin_frame_address(0));
  self->fake_stack = has_asan() ? __asan_get_current_fake_stack() : nullptr;
  add_roots(*self, std::max(frame - 256, self->stack.bottom));

  if (has_asan())
    __sanitizer_start_switch_fiber(&self->fake_stack, target->stack.bottom,
                                   target->stack.size);
  if (has_tsan()) {
    if (target->tsan_fiber == nullptr)
      target->tsan_fiber = __tsan_create_fiber(0);
    __tsan_switch_to_fiber(target->tsan_fiber, 0);
  }
}

void arrive(fiber* self) noexcept {
  if (has_asan())
    __sanitizer_finish_switch_fiber(self->fake_stack, nullptr, nullptr);
  remove_roots(*self);
  running = self;
}

void release(void* memory) noexcept {
  if (has_tsan())
    __tsan_release(memory);
}

void acquire(void* memory) noexcept {
  if (has_tsan())
    __tsan_acquire(memory);
}

} // namespace weft::detail::tools
