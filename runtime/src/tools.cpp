// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Passes each event of a fiber's life to the tools that are present.

#include "tools/fiber.h"

#include "context_seal.h"
#include "keep_errno.h"
#include "thread_exit.h"
#include "thread_stack.h"

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <new>

namespace weft::detail::tools {
namespace {

constinit thread_local fiber* running = nullptr;
constinit thread_local fiber thread_fiber{};

// What arrive() needs to know of the fiber that has just left.
struct departure {
  bool was_foreign;
  stack_memory unused;
  const fiber* ended;
};
constinit thread_local departure last_departure{};

bool has_sanitizer() {
  return watch_first_release() || hwasan::is_present() || msan::is_present();
}

void forget_stack(fiber& f) {
  valgrind::remove_stack(f.valgrind_id);
  if (lsan::is_present())
    lsan::forget(f);
}

// The last fiber with this mark may only have been copied away, to share the
// stack. So the new one gets the same record, unless a tool needs one for each.
void* memory_for_foreign(fiber** mark) {
  fiber* const earlier = foreign::take(mark);
  if (earlier != nullptr && !asan::is_present() && !tsan::is_present()) {
    forget_stack(*earlier);
    return earlier;
  }
  if (earlier != nullptr)
    forget(earlier);
  return std::malloc(sizeof(fiber));
}

fiber* make(void* memory, stack_memory stack, void* in_use, fiber** mark) {
  if (memory == nullptr)
    return nullptr;
  if (fiber* const maker = watch_switches() ? current() : nullptr;
      maker != nullptr && maker->stack.holds(stack.bottom))
    maker->holds_a_stack = true;
  auto* const f = ::new (memory) fiber{stack};
  f->foreign.mark = mark;
  f->valgrind_id = valgrind::add_stack(stack);
  // Earlier frames, or the allocator, may have left tags and poison.
  if (hwasan::is_present())
    hwasan::create(*f);
  if (msan::is_present())
    msan::clean(stack);
  if (lsan::is_present())
    lsan::create(*f, static_cast<std::byte*>(as_seen_by_fiber(in_use)));
  return f;
}

} // namespace

void prepare() noexcept {
  if (msan::is_present())
    msan::prepare();
  if (tsan::is_present())
    tsan::prepare();
}

bool are_present() noexcept {
  enum answer : std::uint8_t { unknown, no, yes };
  static constinit std::atomic<answer> known = unknown;
  if (known.load(std::memory_order_relaxed) == unknown) [[unlikely]]
    known.store(has_sanitizer() || is_under_valgrind() ? yes : no,
                std::memory_order_relaxed);
  return known.load(std::memory_order_relaxed) == yes;
}

bool watch_switches() noexcept {
  return has_sanitizer() || valgrind::is_memcheck();
}

bool watch_first_release() noexcept {
  return asan::is_present() || lsan::is_present() || tsan::is_present();
}

void* as_seen_by_fiber(void* address) noexcept {
  return hwasan::is_present() ? hwasan::as_seen_by_fiber(address) : address;
}

fiber* create(stack_memory stack, void* in_use) noexcept {
  return make(std::malloc(sizeof(fiber)), stack, in_use, nullptr);
}

fiber* create_foreign(stack_memory stack, void* in_use, fiber** mark) noexcept {
  const keep_errno kept;
  fiber* const f = make(memory_for_foreign(mark), stack, in_use, mark);
  *mark = f;
  if (f != nullptr)
    foreign::add(*f);
  return f;
}

void destroy(fiber* ended) noexcept {
  if (ended->is_foreign())
    foreign::remove(*ended);
  // Its outermost frames never returned, and so never cleaned up.
  if (asan::is_present())
    asan::clean(ended->stack);
  if (hwasan::is_present())
    hwasan::clean(*ended);
  if (msan::is_present())
    msan::clean(ended->stack);
  valgrind::make_undefined(ended->stack);
  forget(ended);
}

void forget(fiber* ended) noexcept {
  if (running == ended)
    running = nullptr;
  forget_stack(*ended);
  if (asan::is_present()) {
    asan::forget(*ended);
    red_zones::forget(*ended);
  }
  if (tsan::is_present())
    tsan::forget_and_free(ended);
  else
    std::free(ended);
}

fiber* current() noexcept {
  if (!thread_fiber.is_thread) {
    const keep_errno kept;
    const trust_locals trusted;
    thread_fiber.is_thread = true;
    thread_fiber.stack = stack_of_thread();
    if (tsan::is_present())
      thread_fiber.tsan.arrived_as = thread_fiber.tsan.own =
          tsan::context_of_thread();
    if (valgrind::is_memcheck())
      thread_fiber.valgrind_id =
          valgrind::add_stack_of_thread(thread_fiber.stack);
    at_thread_exit<[] {
      if (valgrind::is_memcheck())
        valgrind::remove_stack(thread_fiber.valgrind_id);
      if (lsan::is_present())
        lsan::forget(thread_fiber);
      thread_fiber = {};
      running = nullptr;
    }>();
  }
  if (watch_first_release())
    return running != nullptr ? running : &thread_fiber;

  // Code from the first release may have switched since, and told nobody.
  const void* const frame = __builtin_frame_address(0);
  if (running != nullptr && running->stack.holds(frame))
    return running;
  return thread_fiber.stack.holds(frame) ? &thread_fiber : nullptr;
}

// Only AddressSanitizer and ThreadSanitizer may look at `target`. Under the
// other tools, code from the first release suspends without leaving one.
void leave(fiber* self, fiber* target) noexcept {
  // The jump saves registers where this frame is now.
  auto* const frame = static_cast<std::byte*>(__builtin_frame_address(0));
  std::byte* const in_use = self->stack.holds(frame)
                                ? std::max(frame - 256, self->stack.bottom)
                                : self->stack.top();
  last_departure = {self->is_foreign(), {}, nullptr};
  if (self->stack.holds(frame)) {
    const stack_memory below{self->stack.bottom,
                             number(frame) - number(self->stack.bottom)};
    if (self->is_foreign())
      last_departure.unused = below;
    if (self->holds_a_stack)
      valgrind::shrink_stack(self->valgrind_id, below);
  }

  if (lsan::is_present())
    lsan::leave(*self, in_use);
  if (asan::is_present()) {
    if (self->is_foreign())
      red_zones::lift(*self, in_use);
    asan::leave(*self, *target);
  }
  if (tsan::is_present())
    tsan::leave(*self, *target);
}

// Boost's classes end a fiber by injecting a function that gets their record.
// Only HWASan needs to know: the tags cannot be taken away sooner, as other
// fibers may use this one's locals.
void inject(fiber* self, void* data) noexcept {
  if (hwasan::is_present() && self->is_foreign() &&
      as_seen_by_fiber(data) == foreign::place_of_boost_record(self->stack) &&
      !context_seal(self->stack).is_intact())
    last_departure.ended = self;
}

void arrive(fiber* self) noexcept {
  if (asan::is_present()) {
    asan::arrive(*self);
    red_zones::restore(*self);
  }
  if (lsan::is_present())
    lsan::arrive(*self);
  if (tsan::is_present())
    tsan::arrive(*self);

  const bool may_be_announced =
      self->is_foreign() || last_departure.was_foreign;
  if (msan::is_present())
    msan::arrive(*self, may_be_announced);
  // It cannot be asked whether the program is announcing this switch, and needs
  // a stack's bounds only to walk it.
  if (hwasan::is_present() && !may_be_announced)
    hwasan::announce(self->stack);
  if (last_departure.ended != nullptr)
    hwasan::clean(*last_departure.ended);

  // Memcheck forbids what a stack no longer uses. But if that was the fiber's
  // last switch, its owner may now put anything there.
  if (last_departure.unused.size != 0)
    valgrind::make_defined(last_departure.unused);
  if (self->holds_a_stack)
    valgrind::restore_stack(self->valgrind_id, self->stack);
  last_departure = {};
  running = self;
}

} // namespace weft::detail::tools
