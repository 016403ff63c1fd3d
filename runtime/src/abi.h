// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The layouts of docs/builtin.md, for both C++ and assembly.
// llvm-pass/SwitchABI.h is the compiler's side.

#ifndef WEFT_SRC_ABI_H
#define WEFT_SRC_ABI_H

#define WEFT_RECORD_RESUME 0
#define WEFT_RECORD_SP 8
#define WEFT_RECORD_OWNER 16
#define WEFT_RECORD_INJECTED 24
#define WEFT_RECORD_SIZE 48

// Added to the handle that a fiber receives if a function waits in its record.
#define WEFT_INJECTION_TAG 1

#define WEFT_THREAD_EXCEPTIONS 0
#define WEFT_THREAD_IDENTITY 8

#define WEFT_EXCEPTIONS_CAUGHT 0
#define WEFT_EXCEPTIONS_UNCAUGHT 8

// A compact fiber's block starts with the first four words of a record.
#define WEFT_BLOCK_SENT 8
#define WEFT_BLOCK_STACK 40
#define WEFT_BLOCK_STEP 48

// Private to the runtime: what a thread keeps for its compact fibers.
#define WEFT_LENDER_SPARE 0
#define WEFT_LENDER_TESTED 8
#define WEFT_LENDER_IDENTITY 16
#define WEFT_LENDER_SIZE 24

// Private to the runtime: a new fiber's header, which starts with its record.
#define WEFT_HEADER_START 48
#define WEFT_HEADER_TOOLS 56
#define WEFT_HEADER_LISTED 88
#define WEFT_HEADER_SIZE 96

#ifndef __ASSEMBLER__

#include <cstddef>
#include <cstdint>
#include <weft/detail/switch.hpp>

namespace weft::detail {

// What a handle points at. It lies in the suspended fiber's own frame.
struct record {
  void (*resume)();
  void* stack_pointer;
  std::uint64_t owner; // Zero until the fiber first runs.
  injected_function injected;
  void* frame_pointer;
  void* base_pointer;
};
static_assert(offsetof(record, resume) == WEFT_RECORD_RESUME &&
              offsetof(record, stack_pointer) == WEFT_RECORD_SP &&
              offsetof(record, owner) == WEFT_RECORD_OWNER &&
              offsetof(record, injected) == WEFT_RECORD_INJECTED &&
              sizeof(record) == WEFT_RECORD_SIZE);

// The Itanium C++ ABI's __cxa_eh_globals.
struct exception_state {
  void* caught;
  unsigned uncaught;
};
static_assert(offsetof(exception_state, caught) == WEFT_EXCEPTIONS_CAUGHT &&
              offsetof(exception_state, uncaught) == WEFT_EXCEPTIONS_UNCAUGHT);

// Above every address, which a switch relies on to take its fast path.
inline constexpr std::uint64_t first_identity = std::uint64_t{1} << 63;

struct thread_state {
  // A switch takes the fast path only if this points at an empty state.
  const exception_state* tested;
  // Never reused, unlike a thread pointer or a thread ID.
  std::uint64_t identity;
  exception_state* exceptions;
};
static_assert(offsetof(thread_state, tested) == WEFT_THREAD_EXCEPTIONS &&
              offsetof(thread_state, identity) == WEFT_THREAD_IDENTITY);

// The calling thread's, which this sets up if it is new.
thread_state& current_thread() noexcept;

// The slow path of every switch. Suspends on `self`, resumes `target` with
// `from` and `data`. It neither sends nor runs an injected function.
transfer suspend(record* target, void* data, void* from, record* self) noexcept
    WEFT_DETAIL_SYMBOL(suspend);

// Each target's assembly supplies these, and the call-based switch.
extern "C" {
// The same as suspend(), but with no regard for threads or exceptions. While
// the caller is suspended, its record's stack pointer points at `note`.
transfer weft_jump(record* target, void* data, void* from, record* self,
                   void* note) noexcept;
// Makes a client request of six words. Returns 0 unless Valgrind answers.
std::uintptr_t weft_valgrind_request(const std::uintptr_t* words) noexcept;
// Points the stack pointer at `word` for just long enough to store to it.
void weft_visit_stack(void* word) noexcept;
// The resume address of a fiber that has not started.
void weft_start();
// That of a compact fiber that has no stack.
void weft_resume_compact();
}

} // namespace weft::detail

#endif // __ASSEMBLER__
#endif // WEFT_SRC_ABI_H
