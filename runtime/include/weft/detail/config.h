// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the headers for C and for C++ both need: the supported targets, the
// flags' macros and the runtime's symbols.

#ifndef WEFT_DETAIL_CONFIG_H
#define WEFT_DETAIL_CONFIG_H

#if !defined(__linux__) || !defined(__LP64__) ||                               \
    !(defined(__x86_64__) || defined(__AARCH64EL__) ||                         \
      defined(__riscv_float_abi_double))
#error "Weft supports only Linux on x86-64, AArch64 and RISC-V 64 (lp64d)"
#endif

#ifdef __has_feature
#if __has_feature(shadow_call_stack)
#error                                                                         \
    "Weft does not switch shadow call stacks: drop -fsanitize=shadow-call-stack"
#endif
#if __has_feature(safe_stack)
#error                                                                         \
    "Weft does not switch SafeStack's second stack: drop -fsanitize=safe-stack"
#endif
#endif

// Under -E the plugin adds its attributes, but not the builtin. Clang looks
// them up without their scope.
#ifndef __clang__
#define WEFT_DETAIL_HAS_PLUGIN 0
#elif defined(__cplusplus)
#define WEFT_DETAIL_HAS_PLUGIN __has_cpp_attribute(usually_suspends)
#else
#define WEFT_DETAIL_HAS_PLUGIN __has_c_attribute(usually_suspends)
#endif

#ifdef WEFT_DETAIL_BUILT_BY_GCC
#include <weft/detail/editor.h>
#endif

#ifndef WEFT_FENV
#define WEFT_FENV 0
#endif

#ifndef WEFT_MIGRATE
#define WEFT_MIGRATE 0
#endif

#ifndef WEFT_CHECKS
#ifdef __OPTIMIZE__
#define WEFT_CHECKS 0
#else
#define WEFT_CHECKS 1
#endif
#endif

// The attribute that gives an inlined function's code its caller's line.
#ifdef __clang__
#define WEFT_DETAIL_UNSEEN __nodebug__
#else
#define WEFT_DETAIL_UNSEEN __artificial__
#endif

// The symbols carry the version of the switch ABI, so that objects that
// disagree about it fail to link.
#define WEFT_DETAIL_SYMBOL(name)                                               \
  __asm__("__weft_" #name "_v1") __attribute__((visibility("default")))

#endif // WEFT_DETAIL_CONFIG_H
