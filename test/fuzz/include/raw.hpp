// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Switches made with the builtin itself. See docs/builtin.md.

#ifndef WEFT_TEST_FUZZ_RAW_HPP
#define WEFT_TEST_FUZZ_RAW_HPP

#include "world.hpp"
#include <new>

#if __has_builtin(__builtin_fiber_resume_with)
#define RAW_SWITCH __builtin_fiber_resume_with
#else
#define RAW_SWITCH weft::detail::call_switch
#endif

using weft::detail::transfer;

// A fiber_context is only its handle.
inline void* release(fiber& owner) {
  void* const handle = weft::detail::fiber_access::peek(owner);
  new (&owner) fiber;
  return handle;
}

inline fiber adopt(void* handle) {
  fiber owner;
  __builtin_memcpy(static_cast<void*>(&owner), &handle, sizeof handle);
  return owner;
}

// What the contract says of a suspended fiber's record.
inline bool has_resume_address(void* record) {
  return static_cast<u64*>(record)[0] >= 4096;
}

// A block has none. Its mark lies past the end of a record, so that comes last.
inline bool has_stack_pointer(void* record) {
  return reinterpret_cast<u64>(record) - static_cast<u64*>(record)[1] <
             stack_size ||
         static_cast<unsigned*>(record)[14] == 0x7c0a9a75;
}

inline bool has_owner(void* record) {
  return static_cast<u64*>(record)[2] >> 63 != 0;
}

alignas(16) inline std::byte brief_stack[32768];

// Runs a fiber that ends at once, by a last switch of its own.
[[gnu::noinline]] inline void run_briefly(fiber (*entry)(fiber&&)) {
  const fiber from =
      fiber(entry, brief_stack, [](std::span<std::byte>) {}).resume();
  require(!from, "a fiber that has ended left a handle");
}

#endif // WEFT_TEST_FUZZ_RAW_HPP
