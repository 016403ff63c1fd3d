// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Boost.Context's three symbols on Weft's contract, for libraries and objects
// that were compiled against Boost's own header.

#include <dlfcn.h>
#include <initializer_list>
#include <unistd.h>
#include <weft/detail/fiber_abi.hpp>

#pragma weak dladdr
#pragma weak dlsym

using weft::detail::injected_function;
using weft::detail::transfer;

#pragma GCC visibility push(default)

extern "C" {

extern const char __weft_v1_link_with_fweft_boost = 0;

void* __weft_make_fcontext_v1(void* top, std::size_t size,
                              void (*fn)(transfer)) {
  using function = decltype(fn);
  const weft::detail::new_fiber fiber = weft::detail::create_foreign_fiber(
      [](void* from, void* data, void* storage) {
        (*static_cast<function*>(storage))({from, data});
        _exit(0); // As Boost does.
      },
      top, size);
  *static_cast<function*>(fiber.storage) = fn;
  return fiber.handle;
}

[[gnu::alias("__weft_make_fcontext_v1")]] void*
make_fcontext(void* top, std::size_t size, void (*fn)(transfer));

// Boost keeps the floating-point control state per fiber on x86-64 alone.
transfer ontop_fcontext(void* to, void* data, injected_function fn) {
#ifdef __x86_64__
  return weft::detail::call_switch_fenv(to, data, fn);
#else
  return weft::detail::call_switch(to, data, fn);
#endif
}

[[gnu::flatten]] transfer jump_fcontext(void* to, void* data) {
  return ontop_fcontext(to, data, nullptr);
}

// From Boost 1.87 they are C++ functions in boost::context::detail.
[[gnu::alias("__weft_make_fcontext_v1")]] void*
mangled_make(void*, std::size_t, void (*)(transfer)) __asm__(
    "_ZN5boost7context6detail13make_fcontextEPvmPFvNS1_10transfer_tEE");
[[gnu::alias("ontop_fcontext")]] transfer
mangled_ontop(void*, void*, injected_function) __asm__(
    "_ZN5boost7context6detail14ontop_fcontextEPvS2_PFNS1_10transfer_tES3_E");
[[gnu::alias("jump_fcontext")]] transfer
mangled_jump(void*,
             void*) __asm__("_ZN5boost7context6detail13jump_fcontextEPvS2_");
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
