// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The state of a thread, and the slow path that keeps it up to date.
//
// No thread-local variable of the runtime is initial-exec. One would make
// dlopen find room for all of its library's in a reserve of under 2 KiB.

#include "abi.h"
#include "exceptions.h"
#include "overflow.h"
#include "process.h"

#include <link.h>
#include <sys/auxv.h>

namespace weft::detail {

constinit thread_local thread_state this_thread WEFT_DETAIL_SYMBOL(thread) = {
    &never_empty, 0, nullptr};

#ifdef __riscv
// How far this_thread lies from the thread pointer, or -1 in a library, where
// that may differ between threads. Elsewhere the linker sees to this.
constinit std::atomic<std::ptrdiff_t>
    thread_offset __asm__("weft_thread_offset") = -1;
extern "C" [[gnu::visibility("hidden")]] const ElfW(Ehdr) __ehdr_start;
#endif

namespace {

void note_thread_offset() noexcept {
#ifdef __riscv
  if (getauxval(AT_PHDR) ==
      reinterpret_cast<std::uintptr_t>(&__ehdr_start) + __ehdr_start.e_phoff)
    thread_offset = reinterpret_cast<char*>(&this_thread) -
                    static_cast<char*>(__builtin_thread_pointer());
#endif
}

constinit thread_local exception_state without_library{};

void find_exceptions(thread_state& thread) noexcept {
  const cxx_library* const library = find_cxx_library();
  thread.exceptions =
      library != nullptr ? library->exceptions_of_thread() : &without_library;
  if (!switches_are_watched())
    thread.tested =
        library != nullptr ? thread.exceptions : &extras().until_library;
}

} // namespace

// Not inlined, so that no thread-local address is kept across a switch.
[[gnu::noinline]] thread_state& current_thread() noexcept {
  __asm__ volatile("");
  thread_state& thread = this_thread;
  if (thread.identity == 0) {
    thread.identity = process().thread_identity();
    // The first release gives no signal stack if the program has a handler.
    if (extras().sibling != &process())
      watch_for_overflow();
    note_thread_offset();
    find_exceptions(thread);
  } else if (thread.exceptions == &without_library) {
    find_exceptions(thread);
  }
  return thread;
}

transfer suspend(record* target, void* data, void* from,
                 record* self) noexcept {
  // A loop fills its record in once, so the resume address must be put back for
  // its next switch.
  const auto prepared_resume = self->resume;
  void* const prepared_stack = self->stack_pointer;

  const thread_state& before = current_thread();
  const exception_state parked = *before.exceptions;
  *before.exceptions = {};
  self->owner = before.identity;

  // If a tool watches, every suspended fiber came this way or has not started.
  tools::fiber* const watched =
      before.tested == &never_empty ? process().current_tools() : nullptr;
  if (watched != nullptr)
    process().leave(watched,
                    *static_cast<tools::fiber**>(target->stack_pointer));
  if (watched != nullptr && extras().sibling == &process() &&
      (reinterpret_cast<std::uintptr_t>(from) & WEFT_INJECTION_TAG) != 0)
    extras().tell_tools_of_injection(watched, data);
  const transfer result = weft_jump(target, data, from, self, watched);
  if (watched != nullptr)
    process().arrive(watched);

  const thread_state& after = current_thread();
  *after.exceptions = parked;
  const bool is_fast =
      after.tested->caught == nullptr && after.tested->uncaught == 0;
  self->owner = is_fast ? after.identity : 0;
  self->resume = prepared_resume;
  self->stack_pointer = prepared_stack;
  return result;
}

void disown(void* handle) noexcept { static_cast<record*>(handle)->owner = 0; }

bool can_resume(const void* handle) noexcept {
  const std::uint64_t owner = static_cast<const record*>(handle)->owner;
  return owner == 0 || owner == process().thread_identity();
}

} // namespace weft::detail
