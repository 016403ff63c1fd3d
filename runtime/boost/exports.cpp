// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Boost.Context's three symbols on Weft's contract, for libraries and objects
// that were compiled against Boost's own header.

#include <cstdint>
#include <dlfcn.h>
#include <initializer_list>
#include <unistd.h>
#include <weft/detail/fiber_abi.hpp>

#pragma weak dladdr
#pragma weak dlsym

using weft::detail::injected_function;
using weft::detail::transfer;

namespace {

using entry_function = void (*)(transfer);

// The top two words of a context's stack, until it starts.
struct launch {
  entry_function entry;
  std::uint16_t gap;
#ifdef __x86_64__
  std::uint16_t x87_control;
  std::uint32_t mxcsr;
#endif
};
static_assert(sizeof(launch) == 2 * sizeof(void*));

// Boost's stacks all end at one offset in a page, so their busiest frames would
// compete for the same few sets of the cache. A large stack can spare a gap.
// The modulus divides no usual distance between two stacks.
std::uint16_t gap_for(void* top, std::size_t size) {
  if (size < std::size_t{96} * 1024)
    return 0;
  return reinterpret_cast<std::uintptr_t>(top) / 4096 % 19 * 96;
}

weft::detail::new_fiber make(weft::detail::start_function start, void* top,
                             std::size_t size, entry_function entry) {
  const weft::detail::new_fiber fiber =
      weft::detail::create_foreign_fiber(start, top, size);
  launch& saved = *static_cast<launch*>(fiber.storage);
  saved.entry = entry;
  saved.gap = gap_for(top, size);
  return fiber;
}

[[noreturn, gnu::always_inline]] inline void start(void* from, void* data,
                                                   void* storage) {
  const entry_function entry = static_cast<launch*>(storage)->entry;
  __asm__ volatile(""
                   :
                   : "r"(__builtin_alloca(static_cast<launch*>(storage)->gap))
                   : "memory");
#ifndef __riscv
  // In Boost these words are the outermost frame record, which folly points at
  // the resumer's frames.
  auto* const outermost = static_cast<void* volatile*>(storage);
  outermost[0] = nullptr;
  outermost[1] = __builtin_return_address(0);
  *static_cast<void* volatile*>(__builtin_frame_address(0)) = storage;
#endif
  entry({from, data});
  _exit(0); // As Boost does.
}

#ifdef __x86_64__
// Not a lambda: start() must own the outermost frame, whose link it rewrites.
void start_with_control_words(void* from, void* data, void* storage) {
  const launch& saved = *static_cast<launch*>(storage);
  __asm__ volatile("ldmxcsr %0\n\tfldcw %1"
                   :
                   : "m"(saved.mxcsr), "m"(saved.x87_control));
  start(from, data, storage);
}
#endif

} // namespace

#pragma GCC visibility push(default)

extern "C" {

extern const char __weft_v1_link_with_fweft_boost = 0;

// For code that keeps the floating-point control state per thread.
void* __weft_make_fcontext_v1(void* top, std::size_t size,
                              entry_function entry) {
  return make(start, top, size, entry).handle;
}

// fcontext.ld names the rest. Like Boost's, they keep the floating-point
// control state per fiber on x86-64 alone.

void* __weft_boost_make_v1(void* top, std::size_t size, entry_function entry) {
#ifdef __x86_64__
  const weft::detail::new_fiber fiber =
      make(start_with_control_words, top, size, entry);
  launch& saved = *static_cast<launch*>(fiber.storage);
  __asm__ volatile("stmxcsr %0\n\tfnstcw %1"
                   : "=m"(saved.mxcsr), "=m"(saved.x87_control));
  return fiber.handle;
#else
  return __weft_make_fcontext_v1(top, size, entry);
#endif
}

transfer __weft_boost_ontop_v1(void* to, void* data, injected_function fn) {
#ifdef __x86_64__
  return weft::detail::call_switch_fenv(to, data, fn);
#else
  return weft::detail::call_switch(to, data, fn);
#endif
}

[[gnu::flatten]] transfer __weft_boost_jump_v1(void* to, void* data) {
  return __weft_boost_ontop_v1(to, data, nullptr);
}
}

#pragma GCC visibility pop

namespace {

void* object_of(const char* symbol) {
  Dl_info info;
  void* const address = dlsym(RTLD_DEFAULT, symbol);
  return address != nullptr && dladdr(address, &info) != 0 ? info.dli_fbase
                                                           : nullptr;
}

// A library cannot put its symbols before those that its program already has.
[[gnu::constructor(102)]] void refuse_two_contracts() {
  if (dlsym == nullptr || dladdr == nullptr)
    return;
  void* const ours = object_of("__weft_v1_link_with_fweft_boost");
  for (const char* symbol :
       {"jump_fcontext", "_ZN5boost7context6detail13jump_fcontextEPvS2_"})
    if (void* const winner = object_of(symbol); winner && winner != ours)
      weft::detail::fail(
          "code built with -fweft-boost cannot share a process with "
          "Boost.Context's own switch: link the program with -fweft-boost too, "
          "and do not hide the fcontext symbols");
}

} // namespace
