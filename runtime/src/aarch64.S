// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The call-based switch and a fiber's entry on AArch64. It follows x86_64.S,
// with the target's handle in x2, the handle that it receives in x0, and the
// data word in x1.

#include "abi.h"

// A function that returns by a jump compares its caller with these two. Under
// LTO it names them too late for lld to define them.
  .irp bound, __ehdr_start, _GLOBAL_OFFSET_TABLE_
    .weak \bound
    .hidden \bound
    .reloc ., R_AARCH64_NONE, \bound
  .endr

.macro FUNCTION name, outermost=0
  .globl \name
  .type \name, %function
  .p2align 6
\name:
  .cfi_startproc
.if \outermost
  .cfi_undefined x30
  .cfi_personality 0x1b, weft_outermost // PC-relative, 32 bits.
.endif
  hint 38 // bti jc
.endm

.macro END name
  .cfi_endproc
  .size \name, . - \name
.endm

// Leaves its address in x9, and changes x0, x1 and x30. In an executable the
// linker makes the offset a constant.
.macro FIND_THREAD_LOCAL name
  adrp x0, :tlsdesc:\name
  ldr x1, [x0, :tlsdesc_lo12:\name]
  add x0, x0, :tlsdesc_lo12:\name
  .tlsdesccall \name
  blr x1
  mrs x9, tpidr_el0
  add x9, x9, x0
.endm

// The suspended frame, from sp up: a record, then the callee-saved registers.
// The floating-point control state takes the record's last word. x29 and x30 are
// words 18 and 19 from the handle, where Boost's clients read them.
#define FRAME (WEFT_RECORD_SIZE + 160)
#define CONTROL 40

.macro PAIR operation, base, first, second, index
  \operation \first, \second, [\base, WEFT_RECORD_SIZE + 16 * \index]
.ifc \operation, stp
  .cfi_rel_offset \first, WEFT_RECORD_SIZE + 16 * \index
  .cfi_rel_offset \second, WEFT_RECORD_SIZE + 16 * \index + 8
.else
  .cfi_restore \first
  .cfi_restore \second
.endif
.endm

.macro REGISTERS operation, base
  PAIR \operation, \base, x19, x20, 0
  PAIR \operation, \base, x21, x22, 1
  PAIR \operation, \base, x23, x24, 2
  PAIR \operation, \base, x25, x26, 3
  PAIR \operation, \base, x27, x28, 4
  PAIR \operation, \base, d8, d9, 5
  PAIR \operation, \base, x29, x30, 6
  PAIR \operation, \base, d10, d11, 7
  PAIR \operation, \base, d12, d13, 8
  PAIR \operation, \base, d14, d15, 9
.endm

.macro ENTER
  sub sp, sp, FRAME
  .cfi_def_cfa_offset FRAME
  REGISTERS stp, sp
.endm

.macro LEAVE base
  REGISTERS ldp, \base
  add sp, \base, FRAME
  .cfi_def_cfa sp, 0
.endm

// transfer name(void* target, void* data, injected_function fn)
.macro CALL_BASED_SWITCH name, fenv
FUNCTION \name
.Lown\name:
  ENTER
.if \fenv
  mrs x9, fpcr
  str x9, [sp, CONTROL]
.endif
  mov x3, x2
  mov x2, x0
  mov x11, x1
  FIND_THREAD_LOCAL __weft_thread_v1
  mov x1, x11
  mov x0, sp
  cbnz x3, .Linject\@
.Ltest\@:
  ldp x9, x10, [x9, WEFT_THREAD_EXCEPTIONS]
  ldr x11, [x9, WEFT_EXCEPTIONS_CAUGHT]
  ldr w12, [x9, WEFT_EXCEPTIONS_UNCAUGHT]
  orr x11, x11, x12
  cbnz x11, .Lslow\@
  adr x9, .Lresume\@
  mov x11, sp
  stp x9, x11, [sp, WEFT_RECORD_RESUME]
  str x10, [sp, WEFT_RECORD_OWNER]
  ldr x16, [x2, WEFT_RECORD_RESUME]
  br x16
  .cfi_remember_state
.Lresume\@:
  .cfi_def_cfa_register x2
  hint 36 // bti j
.if \fenv
  ldr x9, [x2, CONTROL]
  msr fpcr, x9
.endif
  ldr x16, [x2, WEFT_RECORD_INJECTED]
  LEAVE x2
  tbnz x0, 0, .Lrun_injected\@
  // A return address has no landing pad, so this cannot be a plain branch.
  ret
.Lrun_injected\@:
  sub x0, x0, WEFT_INJECTION_TAG
  br x16

  .cfi_restore_state
.Linject\@:
  str x3, [x2, WEFT_RECORD_INJECTED]
  add x0, x0, WEFT_INJECTION_TAG
  b .Ltest\@
.Lslow\@:
  mov x9, x0
  mov x0, x2
  mov x2, x9
  mov x3, sp
  bl __weft_suspend_v1
  mov x2, sp
  b .Lresume\@
END \name
.endm

// void name(void** save, void* target)
.macro CALL_BASED_SWAP name, switch
FUNCTION \name
  sub x9, sp, FRAME
  str x9, [x0]
  mov x0, x1
  mov x1, 0
  mov x2, 0
  b .Lown\switch
END \name
.endm

  .text
CALL_BASED_SWITCH __weft_resume_with_v1, 0
CALL_BASED_SWITCH __weft_resume_with_fenv_v1, 1
CALL_BASED_SWAP __weft_swap_v1, __weft_resume_with_v1
CALL_BASED_SWAP __weft_swap_fenv_v1, __weft_resume_with_fenv_v1

  .hidden weft_jump
FUNCTION weft_jump
  ENTER
  str x4, [sp]
  adr x9, 1f
  mov x10, sp
  stp x9, x10, [x3, WEFT_RECORD_RESUME]
  mov x9, x0
  mov x0, x2
  mov x2, x9
  ldr x16, [x2, WEFT_RECORD_RESUME]
  br x16
1:
  .cfi_remember_state
  // DW_CFA_def_cfa_expression: the word at x2 + WEFT_RECORD_SP, plus FRAME.
  .cfi_escape 0x0f, 6, 0x72, WEFT_RECORD_SP, 0x06, 0x23, FRAME, 1
  hint 36
  ldr x9, [x2, WEFT_RECORD_SP]
  mov sp, x9
  .cfi_restore_state
  LEAVE sp
  ret
END weft_jump

  .hidden weft_start
FUNCTION weft_start, 1
  mov x29, 0
  mov sp, x2
  ldr x9, [sp, WEFT_HEADER_TOOLS]
  ldr x10, [sp, WEFT_HEADER_LISTED]
  orr x9, x9, x10
  cbz x9, 0f
  mov x19, x0
  mov x20, x1
  mov x0, sp
  bl weft_started
  mov x0, x19
  mov x1, x20
0:
  tbz x0, 0, 1f
  sub x0, x0, WEFT_INJECTION_TAG
  ldr x16, [sp, WEFT_RECORD_INJECTED]
  blr x16
1:
  add x2, sp, WEFT_HEADER_SIZE
  ldr x16, [sp, WEFT_HEADER_START]
  adr x30, 2f
  br x16
2:
  bl weft_entry_returned
  brk 1
END weft_start

  .hidden weft_resume_compact
FUNCTION weft_resume_compact, 1
  mov x29, 0
  mov x19, x2
  mov x20, x0
  mov x21, x1
  FIND_THREAD_LOCAL weft_lender
  ldr x0, [x9, WEFT_LENDER_SPARE]
  cbz x0, 3f
  ldr x10, [x9, WEFT_LENDER_SIZE]
  ldr x10, [x10]
  ldr x11, [x0, WEFT_RECORD_OWNER]
  cmp x10, x11
  b.ne 3f
  str xzr, [x9, WEFT_LENDER_SPARE]
1:
  mov sp, x0
  str x0, [x19, WEFT_BLOCK_STACK]
  mov x0, x19
  mov x1, x20
  mov x2, x21
  ldr x16, [x19, WEFT_BLOCK_STEP]
  blr x16
2:
  mov x20, x0
  mov x21, x1
  FIND_THREAD_LOCAL weft_lender
  ldp x10, x11, [x9, WEFT_LENDER_SPARE]
  ldr x12, [x11, WEFT_EXCEPTIONS_CAUGHT]
  ldr w13, [x11, WEFT_EXCEPTIONS_UNCAUGHT]
  orr x10, x10, x12
  orr x10, x10, x13
  cbnz x10, 4f
  mov x10, sp
  str x10, [x9, WEFT_LENDER_SPARE]
  ldr x10, [x9, WEFT_LENDER_IDENTITY]
  str x10, [x19, WEFT_RECORD_OWNER]
  str xzr, [x19, WEFT_BLOCK_STACK]
  ldr x0, [x19, WEFT_BLOCK_SENT]
  mov x1, x21
  mov x2, x20
  ldr x16, [x2, WEFT_RECORD_RESUME]
  br x16
3:
  bl weft_borrow_stack
  b 1b
4:
  mov x0, x19
  mov x1, x20
  mov x2, x21
  bl weft_keep_stack
  b 2b
END weft_resume_compact

// A step preserves only x29 and x19.
  .hidden weft_call_step
FUNCTION weft_call_step
  ENTER
  ldr x16, [x0, WEFT_BLOCK_STEP]
  blr x16
  LEAVE sp
  ret
END weft_call_step

  .hidden weft_valgrind_request
FUNCTION weft_valgrind_request
  mov x4, x0
  mov x3, 0
  .irp bits, 3, 13, 51, 61
    ror x12, x12, \bits
  .endr
  orr x10, x10, x10
  mov x0, x3
  ret
END weft_valgrind_request

  .hidden weft_visit_stack
FUNCTION weft_visit_stack
  mov x9, sp
  .cfi_def_cfa_register x9
  mov sp, x0
  str xzr, [sp]
  mov sp, x9
  .cfi_def_cfa_register sp
  ret
END weft_visit_stack

// Claims branch targets, and not a guarded control stack.
  .section .note.gnu.property, "a", %note
  .p2align 3
  .long 4, 16, 5 // NT_GNU_PROPERTY_TYPE_0
  .asciz "GNU"
  .long 0xc0000000, 4, 1, 0 // GNU_PROPERTY_AARCH64_FEATURE_1_AND: BTI

  .section .note.GNU-stack, "", %progbits
