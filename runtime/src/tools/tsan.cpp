// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Gives each fiber a context of ThreadSanitizer's, and switches between those
// unless the program does.

#include "../process.h"
#include "../quiet_mutex.h"
#include "fiber.h"

#include <atomic>
#include <cstdlib>
#include <utility>

#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void* __tsan_get_current_fiber();
[[gnu::weak]] void* __tsan_create_fiber(unsigned);
[[gnu::weak]] void __tsan_destroy_fiber(void*);
[[gnu::weak]] void __tsan_switch_to_fiber(void*, unsigned);
[[gnu::weak]] void __tsan_release(void*);
[[gnu::weak]] void __tsan_acquire(void*);
[[gnu::weak]] void __tsan_func_entry(void*);
[[gnu::weak]] void __tsan_func_exit();
[[gnu::weak]] std::size_t __tsan_testonly_shadow_stack_current_size();
[[gnu::weak]] void __tsan_ignore_thread_begin();
[[gnu::weak]] void __tsan_ignore_thread_end();
}
#pragma GCC visibility pop

namespace weft::detail::tools {
namespace {

// A fiber that returns from calls that it made in another context would run off
// the end of this one's call stack, which ThreadSanitizer does not check.
constexpr std::size_t padding = 256;

void pad_call_stack() {
  for (std::size_t i = 0; i != padding; ++i)
    __tsan_func_entry(__builtin_return_address(0));
}

// A program that wraps one of Boost's classes must announce a fiber's last
// switch from its function, which then returns in the resumer's context. Lend
// that some calls until the resumer is back.
void lend_calls(tsan::state& resumer, void* now) {
  constexpr unsigned without_ordering = 1;
  if (__tsan_testonly_shadow_stack_current_size == nullptr)
    return;
  __tsan_switch_to_fiber(resumer.own, without_ordering);
  resumer.depth_before_loan = __tsan_testonly_shadow_stack_current_size();
  pad_call_stack();
  __tsan_switch_to_fiber(now, without_ordering);
}

void take_back_calls(std::size_t depth_before) {
  for (std::size_t i = 0;
       i != padding &&
       __tsan_testonly_shadow_stack_current_size() > depth_before;
       ++i)
    __tsan_func_exit();
}

// ThreadSanitizer keeps some 400 bytes for ever of each context that it has
// made, so ended fibers pass theirs on. A report then says where the context's
// first fiber started; a short program is spared that.
constexpr std::size_t contexts_before_reuse = 1000;
constinit std::atomic<std::size_t> contexts_made = 0;

// Ended fibers that still have their contexts, the latest first.
constinit quiet_mutex spares_lock;
fiber* spares = nullptr;

// A context brings along all that it has been ordered after, which is no news
// only to the thread that it last left. If this thread has none and others have
// many, the result is one of those, to make room.
fiber* take_spare(std::uint64_t thread) {
  constexpr std::size_t many = 64;
  const std::lock_guard guard(spares_lock);
  std::size_t passed = 0;
  for (fiber** link = &spares; *link != nullptr; ++passed) {
    tsan::state& s = (*link)->tsan;
    if (s.last_thread == thread || (s.next_spare == nullptr && passed >= many))
      return std::exchange(*link, s.next_spare);
    link = &s.next_spare;
  }
  return nullptr;
}

// Another thread may have allocated the record, and must not be ordered here.
void destroy_record_and_context(fiber* ended) {
  if (ended->tsan.own != nullptr)
    __tsan_destroy_fiber(ended->tsan.own);
  __tsan_ignore_thread_begin();
  std::free(ended);
  __tsan_ignore_thread_end();
}

// Switches to a context with an empty call stack, and returns it.
void* enter_unused_context(std::uint64_t thread) {
  void* context = nullptr;
  if (fiber* const spare = take_spare(thread)) {
    if (spare->tsan.last_thread == thread)
      context = std::exchange(spare->tsan.own, nullptr);
    destroy_record_and_context(spare);
  }
  if (context == nullptr) {
    contexts_made.fetch_add(1, std::memory_order_relaxed);
    context = __tsan_create_fiber(0);
    __tsan_switch_to_fiber(context, 0);
    return context;
  }
  __tsan_switch_to_fiber(context, 0);
  for (auto calls = static_cast<std::ptrdiff_t>(
           __tsan_testonly_shadow_stack_current_size());
       calls > 0; --calls)
    __tsan_func_exit();
  return context;
}

} // namespace

bool tsan::is_present() noexcept { return __tsan_switch_to_fiber != nullptr; }

void tsan::prepare() noexcept {
  context_of_thread();
  hold_across_fork<spares_lock>();
}

// The program may have left that context before its first switch on a thread.
// But it is a thread-local variable, so the first one shows where all are.
void* tsan::context_of_thread() noexcept {
  static constinit std::atomic<std::uintptr_t> offset = 0;
  const std::uintptr_t thread = number(__builtin_thread_pointer());
  if (offset == 0)
    offset = number(__tsan_get_current_fiber()) - thread;
  return reinterpret_cast<void*>(thread + offset);
}

void tsan::leave(fiber& self, fiber& target) noexcept {
  state& from = self.tsan;
  state& to = target.tsan;
  void* const now = __tsan_get_current_fiber();
  const bool is_announced = (self.is_foreign() || target.is_foreign()) &&
                            now != from.arrived_as && now != from.own;
  from.left_as = is_announced ? nullptr : now;
  const std::uint64_t thread = process().thread_identity();
  if (from.arrived_as == from.own || now == from.own)
    from.last_thread = thread;
  if (is_announced) {
    const bool ran_unannounced = target.is_foreign() && to.own != nullptr;
    if (ran_unannounced && from.arrived_as == from.own &&
        !from.depth_before_loan)
      lend_calls(from, now);
    return;
  }
  if (to.left_as != nullptr)
    return __tsan_switch_to_fiber(to.left_as, 0);

  // The program chose this context, and took the target out of its own.
  const bool has_run = to.arrived_as != nullptr;
  if (has_run && now != from.own)
    return;
  // If it gave the target a context, it may have destroyed that by now.
  const bool ran_in_other_context = has_run && to.arrived_as != to.own;
  if (to.own == nullptr)
    to.own = enter_unused_context(thread);
  else
    __tsan_switch_to_fiber(to.own, 0);
  if (ran_in_other_context && !std::exchange(to.is_padded, true))
    pad_call_stack();
}

void tsan::arrive(fiber& self) noexcept {
  state& s = self.tsan;
  s.arrived_as = __tsan_get_current_fiber();
  if (s.depth_before_loan && s.arrived_as == s.own) {
    take_back_calls(*s.depth_before_loan);
    s.depth_before_loan.reset();
  }
}

void tsan::forget_and_free(fiber* ended) noexcept {
  if (ended->tsan.own == nullptr ||
      contexts_made.load(std::memory_order_relaxed) < contexts_before_reuse ||
      __tsan_testonly_shadow_stack_current_size == nullptr)
    return destroy_record_and_context(ended);
  const std::lock_guard guard(spares_lock);
  ended->tsan.next_spare = std::exchange(spares, ended);
}

void release(void* memory) noexcept {
  if (tsan::is_present())
    __tsan_release(memory);
}

void acquire(void* memory) noexcept {
  if (tsan::is_present())
    __tsan_acquire(memory);
}

} // namespace weft::detail::tools
