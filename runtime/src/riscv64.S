// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The call-based switch and a fiber's entry on RISC-V 64, with the lp64d ABI. It
// follows x86_64.S, with the target's handle in a2, the handle that it receives
// in a0, and the data word in a1.

#include "abi.h"

.macro FUNCTION name, outermost=0
  .globl \name
  .type \name, @function
  .p2align 2
\name:
  .cfi_startproc
.if \outermost
  .cfi_undefined ra
  .cfi_personality 0x1b, weft_outermost // PC-relative, 32 bits.
.endif
.endm

.macro END name
  .cfi_endproc
  .size \name, . - \name
.endm

// The suspended frame, from sp up: a record, then the callee-saved registers.
// The rounding mode takes the record's last word.
#define FRAME (WEFT_RECORD_SIZE + 208)
#define CONTROL 40

.macro SLOT operation, base, register, index
  \operation \register, WEFT_RECORD_SIZE + 8 * (\index)(\base)
.if .Lsaving
  .cfi_rel_offset \register, WEFT_RECORD_SIZE + 8 * (\index)
.else
  .cfi_restore \register
.endif
.endm

.macro REGISTERS integer, float, base
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
    SLOT \integer, \base, s\n, \n
    SLOT \float, \base, fs\n, 12+\n
  .endr
  SLOT \integer, \base, ra, 24
.endm

.macro ENTER
  addi sp, sp, -FRAME
  .cfi_def_cfa_offset FRAME
  .set .Lsaving, 1
  REGISTERS sd, fsd, sp
.endm

.macro LEAVE base
  .set .Lsaving, 0
  REGISTERS ld, fld, \base
  addi sp, \base, FRAME
  .cfi_def_cfa sp, 0
.endm

// transfer name(void* target, void* data, injected_function fn)
.macro CALL_BASED_SWITCH name, fenv
FUNCTION \name
.Lown\name:
  ENTER
.if \fenv
  frrm t1
  sd t1, CONTROL(sp)
.endif
  mv a3, a2
  mv a2, a0
  mv a0, sp
  bnez a3, .Linject\@
.Ltest\@:
  ld a3, weft_thread_offset
  bltz a3, .Lfind_thread\@
  add a3, a3, tp
.Lfound_thread\@:
  ld a4, WEFT_THREAD_EXCEPTIONS(a3)
  lw a5, WEFT_EXCEPTIONS_UNCAUGHT(a4)
  ld a4, WEFT_EXCEPTIONS_CAUGHT(a4)
  or a4, a4, a5
  bnez a4, .Lslow\@
  ld a3, WEFT_THREAD_IDENTITY(a3)
  lla a4, .Lresume\@
  sd a4, WEFT_RECORD_RESUME(sp)
  sd sp, WEFT_RECORD_SP(sp)
  sd a3, WEFT_RECORD_OWNER(sp)
  ld t1, WEFT_RECORD_RESUME(a2)
  jr t1
  .cfi_remember_state
.Lresume\@:
  .cfi_def_cfa_register a2
.if \fenv
  ld t1, CONTROL(a2)
  fsrm t1
.endif
  ld t1, WEFT_RECORD_INJECTED(a2)
  LEAVE a2
  andi a3, a0, WEFT_INJECTION_TAG
  sub a0, a0, a3
  bnez a3, .Lleave\@
  mv t1, ra
.Lleave\@:
  jr t1

  .cfi_restore_state
.Linject\@:
  sd a3, WEFT_RECORD_INJECTED(a2)
  addi a0, a0, WEFT_INJECTION_TAG
  j .Ltest\@
.Lfind_thread\@:
  mv s1, a0
  mv s2, a1
  mv s3, a2
  la.tls.gd a0, __weft_thread_v1
  call __tls_get_addr@plt
  mv a3, a0
  mv a0, s1
  mv a1, s2
  mv a2, s3
  j .Lfound_thread\@
.Lslow\@:
  mv t1, a0
  mv a0, a2
  mv a2, t1
  mv a3, sp
  call __weft_suspend_v1@plt
  mv a2, sp
  j .Lresume\@
END \name
.endm

// void name(void** save, void* target)
.macro CALL_BASED_SWAP name, switch
FUNCTION \name
  addi t1, sp, -FRAME
  sd t1, 0(a0)
  mv a0, a1
  li a1, 0
  li a2, 0
  j .Lown\switch
END \name
.endm

  .hidden weft_thread_offset
  .text
CALL_BASED_SWITCH __weft_resume_with_v1, 0
CALL_BASED_SWITCH __weft_resume_with_fenv_v1, 1
CALL_BASED_SWAP __weft_swap_v1, __weft_resume_with_v1
CALL_BASED_SWAP __weft_swap_fenv_v1, __weft_resume_with_fenv_v1

  .hidden weft_jump
FUNCTION weft_jump
  ENTER
  sd a4, 0(sp)
  lla t1, 1f
  sd t1, WEFT_RECORD_RESUME(a3)
  sd sp, WEFT_RECORD_SP(a3)
  mv t1, a0
  mv a0, a2
  mv a2, t1
  ld t1, WEFT_RECORD_RESUME(a2)
  jr t1
1:
  .cfi_remember_state
  // DW_CFA_def_cfa_expression: the word at a2 + WEFT_RECORD_SP, plus FRAME.
  .cfi_escape 0x0f, 6, 0x7c, WEFT_RECORD_SP, 0x06, 0x23, 0x80 | FRAME % 128, FRAME / 128
  ld sp, WEFT_RECORD_SP(a2)
  .cfi_restore_state
  LEAVE sp
  ret
END weft_jump

  .hidden weft_start
FUNCTION weft_start, 1
  li s0, 0
  mv sp, a2
  ld a3, WEFT_HEADER_TOOLS(sp)
  ld a4, WEFT_HEADER_LISTED(sp)
  or a3, a3, a4
  beqz a3, 0f
  mv s1, a0
  mv s2, a1
  mv a0, sp
  call weft_started
  mv a0, s1
  mv a1, s2
0:
  andi a3, a0, WEFT_INJECTION_TAG
  beqz a3, 1f
  sub a0, a0, a3
  ld t1, WEFT_RECORD_INJECTED(sp)
  jalr t1
1:
  addi a2, sp, WEFT_HEADER_SIZE
  ld t1, WEFT_HEADER_START(sp)
  lla ra, 2f
  jr t1
2:
  call weft_entry_returned
  unimp
END weft_start

// Leaves its address in a0.
.macro FIND_LENDER
  la.tls.gd a0, weft_lender
  call __tls_get_addr@plt
.endm

  .hidden weft_resume_compact
FUNCTION weft_resume_compact, 1
  li s0, 0
  mv s1, a2
  mv s2, a0
  mv s3, a1
  FIND_LENDER
  ld a3, WEFT_LENDER_SPARE(a0)
  beqz a3, 3f
  ld a4, WEFT_LENDER_SIZE(a0)
  ld a4, 0(a4)
  ld a5, WEFT_RECORD_OWNER(a3)
  bne a4, a5, 3f
  sd zero, WEFT_LENDER_SPARE(a0)
1:
  mv sp, a3
  sd a3, WEFT_BLOCK_STACK(s1)
  mv a0, s1
  mv a1, s2
  mv a2, s3
  ld t1, WEFT_BLOCK_STEP(s1)
  jalr t1
2:
  mv s2, a0
  mv s3, a1
  FIND_LENDER
  ld a3, WEFT_LENDER_TESTED(a0)
  lw a4, WEFT_EXCEPTIONS_UNCAUGHT(a3)
  ld a3, WEFT_EXCEPTIONS_CAUGHT(a3)
  ld a5, WEFT_LENDER_SPARE(a0)
  or a3, a3, a4
  or a3, a3, a5
  bnez a3, 4f
  sd sp, WEFT_LENDER_SPARE(a0)
  ld a3, WEFT_LENDER_IDENTITY(a0)
  sd a3, WEFT_RECORD_OWNER(s1)
  sd zero, WEFT_BLOCK_STACK(s1)
  ld a0, WEFT_BLOCK_SENT(s1)
  mv a1, s3
  mv a2, s2
  ld t1, WEFT_RECORD_RESUME(a2)
  jr t1
3:
  call weft_borrow_stack
  mv a3, a0
  j 1b
4:
  mv a0, s1
  mv a1, s2
  mv a2, s3
  call weft_keep_stack
  j 2b
END weft_resume_compact

// A step preserves only s0 and s1.
  .hidden weft_call_step
FUNCTION weft_call_step
  ENTER
  ld t1, WEFT_BLOCK_STEP(a0)
  jalr t1
  LEAVE sp
  ret
END weft_call_step

// Debian 12's Valgrind does not run on RISC-V.
  .hidden weft_valgrind_request
FUNCTION weft_valgrind_request
  li a0, 0
  ret
END weft_valgrind_request

  .hidden weft_visit_stack
FUNCTION weft_visit_stack
  ret
END weft_visit_stack

  .section .note.GNU-stack, "", @progbits
