// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Has LeakSanitizer scan the stacks that it does not know of.

#include "fiber.h"

#include <algorithm>
#include <cstdlib>

#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void __lsan_register_root_region(const void*, std::size_t);
[[gnu::weak]] void __lsan_unregister_root_region(const void*, std::size_t);
[[gnu::weak]] void __lsan_ignore_object(const void*);
}
#pragma GCC visibility pop

namespace weft::detail::tools::lsan {
namespace {

void add_root(state& s, stack_memory root) {
  if (s.count == s.capacity) {
    const std::size_t capacity = 2 * s.capacity + 8;
    void* const larger = std::realloc(s.roots, capacity * sizeof root);
    if (larger == nullptr)
      return;
    __lsan_ignore_object(larger);
    s.roots = static_cast<stack_memory*>(larger);
    s.capacity = capacity;
  }
  s.roots[s.count++] = root;
  __lsan_register_root_region(root.bottom, root.size);
}

// Another thread may check for leaks at any time, so new roots come first.
void remove_oldest_roots(state& s, std::size_t count) {
  for (std::size_t i = 0; i != count; ++i)
    __lsan_unregister_root_region(s.roots[i].bottom, s.roots[i].size);
  std::copy(s.roots + count, s.roots + s.count, s.roots);
  s.count -= count;
}

// The owner of a foreign fiber tends to keep its function just above the stack.
// Boost's classes say how far that goes. For others, take the rest of the page.
std::size_t bytes_of_owner(stack_memory stack) {
  constexpr std::uintptr_t smallest_page = 4096;
  const auto* const record = foreign::place_of_boost_record(stack);
  if (foreign::is_readable(record) && record->top > number(record) &&
      record->top - record->size == number(stack.bottom))
    return record->top - number(stack.top());
  return -number(stack.top()) % smallest_page;
}

void add_stack_from(fiber& f, std::byte* first) {
  const std::uintptr_t last = number(f.stack.top()) + f.lsan.bytes_above;
  if (number(first) != last)
    add_root(f.lsan, {first, last - number(first)});
}

// A frame whose locals were moved to a fake stack keeps their address in its
// real frame.
void add_fake_frames(fiber& f, std::byte* in_use, std::size_t first_new) {
  state& s = f.lsan;
  for (auto** word = reinterpret_cast<void**>(in_use);
       number(word + 1) <= number(f.stack.top()); ++word) {
    const stack_memory frame = asan::find_fake_frame(f, *word);
    if (frame.bottom != nullptr &&
        std::none_of(s.roots + first_new, s.roots + s.count,
                     [&](stack_memory r) { return r.bottom == frame.bottom; }))
      add_root(s, frame);
  }
}

} // namespace

bool is_present() noexcept { return __lsan_register_root_region != nullptr; }

void create(fiber& fresh, std::byte* in_use) noexcept {
  __lsan_ignore_object(&fresh);
  if (fresh.is_foreign())
    fresh.lsan.bytes_above = bytes_of_owner(fresh.stack);
  add_stack_from(fresh, in_use);
}

void leave(fiber& self, std::byte* in_use) noexcept {
  const std::size_t old = self.lsan.count;
  add_stack_from(self, in_use);
  if (asan::is_present())
    add_fake_frames(self, in_use, old);
  remove_oldest_roots(self.lsan, old);
}

// Only AddressSanitizer always knows the running stack, and where its use ends.
void arrive(fiber& self) noexcept {
  const std::size_t old = self.lsan.count;
  if (!self.is_thread)
    add_stack_from(self,
                   asan::is_present() ? self.stack.top() : self.stack.bottom);
  remove_oldest_roots(self.lsan, old);
}

void forget(fiber& ended) noexcept {
  remove_oldest_roots(ended.lsan, ended.lsan.count);
  std::free(ended.lsan.roots);
}

// Alone, it walks only a thread's own stack by frame pointers, and it says
// nothing of a leak whose allocation has no backtrace.
const char* options() noexcept {
  return asan::is_present() || hwasan::is_present()
             ? ""
             : "fast_unwind_on_malloc=0:";
}

// This is enough for a sanitizer that is a shared library. See
// lsan_options.cpp.
extern "C" [[gnu::weak, gnu::visibility("default")]] const char*
__lsan_default_options() {
  return options();
}

} // namespace weft::detail::tools::lsan
