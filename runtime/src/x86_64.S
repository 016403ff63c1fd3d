// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The call-based switch and a fiber's entry on x86-64.
//
// Every switch, compiled or called, is `jmp *(%rdi)` with
//
//   %rdi  the target's handle     %rax  the handle that it receives
//   %rdx  the data word           %rsp  still the suspending fiber's
//
// and nothing else preserved. The code at the resume address finds its own
// stack through %rdi. If %rax is odd, it then calls the function in its record.

#include "abi.h"

.macro FUNCTION name, outermost=0
  .globl \name
  .type \name, @function
  .p2align 6
\name:
  .cfi_startproc
.if \outermost
  .cfi_undefined %rip
  .cfi_personality 0x1b, weft_outermost // PC-relative, 32 bits.
.endif
  endbr64
.endm

.macro END name
  .cfi_endproc
  .size \name, . - \name
.endm

.macro PUSH value
  pushq \value
  .cfi_adjust_cfa_offset 8
.endm

.macro GROW bytes
  leaq -(\bytes)(%rsp), %rsp
  .cfi_adjust_cfa_offset \bytes
.endm

.macro SAVE registers:vararg
  .irp register, \registers
    PUSH %\register
    .cfi_rel_offset %\register, 0
  .endr
.endm

.macro RESTORE registers:vararg
  .irp register, \registers
    popq %\register
    .cfi_adjust_cfa_offset -8
    .cfi_restore %\register
  .endr
.endm

// The suspended frame, from the return address down:
//
//   return address | rbp | rbx | record | r15 r14 r13 r12
//
// This record stops short of the last word, and keeps the floating-point
// control state where others keep their frame pointer. %rbp and the return
// address are words 6 and 7 from the handle, where Boost's clients read them.
#define RECORD 40
#define CONTROL 32
#define BELOW_RECORD 32

// Back to the caller's registers, from the record at %rdi.
.macro LEAVE fenv
.if \fenv
  ldmxcsr CONTROL(%rdi)
  fldcw CONTROL+4(%rdi)
.endif
  .irp n, 12, 13, 14, 15
    movq 8 * (\n - 12) - BELOW_RECORD(%rdi), %r\n
    .cfi_restore %r\n
  .endr
  leaq RECORD(%rdi), %rsp
  .cfi_def_cfa %rsp, 24
  RESTORE rbx, rbp
.endm

// One copy of the switch. Its second half starts at `arrive`, and it leaves
// `resume` in the record.
.macro SWITCH fenv, arrive, resume
  SAVE rbp, rbx
  GROW RECORD+BELOW_RECORD
  .irp n, 12, 13, 14, 15
    movq %r\n, 8 * (\n - 12)(%rsp)
    .cfi_rel_offset %r\n, 8 * (\n - 12)
  .endr
.if \fenv
  stmxcsr BELOW_RECORD+CONTROL(%rsp)
  fnstcw BELOW_RECORD+CONTROL+4(%rsp)
.endif
  // In an executable the linker makes this a constant.
  leaq __weft_thread_v1@tlsdesc(%rip), %rax
  call *__weft_thread_v1@tlscall(%rax)
  movq %rax, %rcx
  leaq BELOW_RECORD(%rsp), %rax
  testq %rdx, %rdx
  jnz .Linject\@
.Ltest\@:
  movq %fs:WEFT_THREAD_EXCEPTIONS(%rcx), %r8
  movl WEFT_EXCEPTIONS_UNCAUGHT(%r8), %edx
  orq WEFT_EXCEPTIONS_CAUGHT(%r8), %rdx
  jnz .Lslow\@
  movq %fs:WEFT_THREAD_IDENTITY(%rcx), %rcx
  leaq \resume(%rip), %r8
  movq %r8, BELOW_RECORD+WEFT_RECORD_RESUME(%rsp)
  movq %rsp, BELOW_RECORD+WEFT_RECORD_SP(%rsp)
  movq %rcx, BELOW_RECORD+WEFT_RECORD_OWNER(%rsp)
  movq %rsi, %rdx
  // A target that suspended here too needs no jump.
  cmpq %r8, WEFT_RECORD_RESUME(%rdi)
  jne .Ljump\@
  .cfi_remember_state
\arrive:
  .cfi_def_cfa %rdi, RECORD + 24
  endbr64
  testb $(WEFT_INJECTION_TAG), %al
  jnz .Lrun_injected\@
  .cfi_remember_state
  LEAVE \fenv
  // The predictor holds the other fiber's return address, so `ret` would miss
  // every time.
  popq %rcx
  .cfi_adjust_cfa_offset -8
  .cfi_register %rip, %rcx
  notrack jmp *%rcx

  .cfi_restore_state
.Lrun_injected\@:
  // The function returns, or throws, straight to our caller.
  movq WEFT_RECORD_INJECTED(%rdi), %rcx
  LEAVE \fenv
  leaq -WEFT_INJECTION_TAG(%rax), %rdi
  movq %rdx, %rsi
  jmp *%rcx

  .cfi_restore_state
.Ljump\@:
  jmp *WEFT_RECORD_RESUME(%rdi)
.Linject\@:
  movq %rdx, WEFT_RECORD_INJECTED(%rdi)
  addq $(WEFT_INJECTION_TAG), %rax
  jmp .Ltest\@
.Lslow\@:
  movq %rax, %rdx
  leaq BELOW_RECORD(%rsp), %rcx
  call __weft_suspend_v1@PLT
  leaq BELOW_RECORD(%rsp), %rdi
  jmp \arrive
.endm

// transfer name(void* target, void* data, injected_function fn)
//
// The CPU's predictors learn by instruction address, so a switch and the switch
// back each get a copy. With one copy the last jump is often mispredicted, and
// a scheduler's own frame hides the stride of its fibers' from the prefetcher.
.macro CALL_BASED_SWITCH name, fenv
FUNCTION \name
.Lown\name:
  cmpq %rsp, %rdi
  jb .Ldownwards\@
  .cfi_remember_state
  SWITCH \fenv, .Lresume\@, .Lresume\@
  .cfi_restore_state
  .p2align 6
.Ldownwards\@:
  SWITCH \fenv, .Larrive\@, .Lresume\@
END \name
.endm

// void name(void** save, void* target)
//
// Stores the handle that `switch` is about to make. An injected function could
// do that, but its `ret` would be mispredicted.
.macro CALL_BASED_SWAP name, switch
FUNCTION \name
  leaq -(16 + RECORD)(%rsp), %rax
  movq %rax, (%rdi)
  movq %rsi, %rdi
  xorl %esi, %esi
  xorl %edx, %edx
  jmp .Lown\switch
END \name
.endm

  .text
CALL_BASED_SWITCH __weft_resume_with_v1, 0
CALL_BASED_SWITCH __weft_resume_with_fenv_v1, 1
CALL_BASED_SWAP __weft_swap_v1, __weft_resume_with_v1
CALL_BASED_SWAP __weft_swap_fenv_v1, __weft_resume_with_fenv_v1

// transfer weft_jump(record* target, void* data, void* from, record* self,
//                    void* note)
  .hidden weft_jump
FUNCTION weft_jump
  SAVE r15, r14, r13, r12, rbx, rbp
  PUSH %r8
  leaq 1f(%rip), %rax
  movq %rax, WEFT_RECORD_RESUME(%rcx)
  movq %rsp, WEFT_RECORD_SP(%rcx)
  movq %rdx, %rax
  movq %rsi, %rdx
  jmp *WEFT_RECORD_RESUME(%rdi)
1:
  .cfi_remember_state
  // DW_CFA_def_cfa_expression: the word at %rdi + WEFT_RECORD_SP, plus 64.
  .cfi_escape 0x0f, 5, 0x75, WEFT_RECORD_SP, 0x06, 0x23, 64
  endbr64
  movq WEFT_RECORD_SP(%rdi), %rsp
  .cfi_restore_state
  GROW -8
  RESTORE rbp, rbx, r12, r13, r14, r15
  ret
END weft_jump

// The outermost frame of every fiber: unwinders stop at the undefined return
// address, and frame-pointer walks at the null %rbp.
  .hidden weft_start
FUNCTION weft_start, 1
  xorl %ebp, %ebp
  movq %rdi, %rsp
  movq WEFT_HEADER_TOOLS(%rsp), %rcx
  orq WEFT_HEADER_LISTED(%rsp), %rcx
  jnz 4f
0:
  testb $(WEFT_INJECTION_TAG), %al
  jnz 3f
1:
  movq %rax, %rdi
  movq %rdx, %rsi
  leaq WEFT_HEADER_SIZE(%rsp), %rdx
  // A `call` that never returns would spoil the successor's next prediction.
  leaq 2f(%rip), %rax
  pushq %rax
  jmp *WEFT_HEADER_START+8(%rsp)
2:
  call weft_entry_returned
3:
  leaq -WEFT_INJECTION_TAG(%rax), %rdi
  movq %rdx, %rsi
  call *WEFT_RECORD_INJECTED(%rsp)
  jmp 1b
4:
  movq %rax, %rbx
  movq %rdx, %r12
  call weft_started
  movq %rbx, %rax
  movq %r12, %rdx
  jmp 0b
END weft_start

// In an executable the linker makes this a constant.
.macro FIND_LENDER
  leaq weft_lender@tlsdesc(%rip), %rax
  call *weft_lender@tlscall(%rax)
.endm

// Runs one step of the compact fiber at %rdi on the thread's spare stack, and
// then makes the switch that the step asks for.
  .hidden weft_resume_compact
FUNCTION weft_resume_compact, 1
  xorl %ebp, %ebp
  andq $-16, %rsp
  movq %rdi, %rbx
  movq %rax, %rsi
  FIND_LENDER
  movq %fs:WEFT_LENDER_SPARE(%rax), %rcx
  testq %rcx, %rcx
  jz 3f
  movq %fs:WEFT_LENDER_SIZE(%rax), %r8
  movq (%r8), %r8
  cmpq %r8, WEFT_RECORD_OWNER(%rcx)
  jne 3f
  movq %rbp, %fs:WEFT_LENDER_SPARE(%rax)
1:
  movq %rcx, %rsp
  movq %rcx, WEFT_BLOCK_STACK(%rbx)
  call *WEFT_BLOCK_STEP(%rbx)
2:
  movq %rax, %rdi
  FIND_LENDER
  movq %fs:WEFT_LENDER_TESTED(%rax), %rcx
  movl WEFT_EXCEPTIONS_UNCAUGHT(%rcx), %esi
  orq WEFT_EXCEPTIONS_CAUGHT(%rcx), %rsi
  orq %fs:WEFT_LENDER_SPARE(%rax), %rsi
  jnz 4f
  movq %rsp, %fs:WEFT_LENDER_SPARE(%rax)
  movq %fs:WEFT_LENDER_IDENTITY(%rax), %rcx
  movq %rcx, WEFT_RECORD_OWNER(%rbx)
  movq %rbp, WEFT_BLOCK_STACK(%rbx)
  movq WEFT_BLOCK_SENT(%rbx), %rax
  jmp *WEFT_RECORD_RESUME(%rdi)
3:
  movq %rsi, %r12
  movq %rdx, %r13
  call weft_borrow_stack
  movq %rax, %rcx
  movq %rbx, %rdi
  movq %r12, %rsi
  movq %r13, %rdx
  jmp 1b
4:
  movq %rdi, %rsi
  movq %rbx, %rdi
  call weft_keep_stack
  jmp 2b
END weft_resume_compact

// transfer weft_call_step(block* own, void* from, void* data)
//
// A step preserves only %rbp and %rbx.
  .hidden weft_call_step
FUNCTION weft_call_step
  SAVE r15, r14, r13, r12
  GROW 8
  call *WEFT_BLOCK_STEP(%rdi)
  GROW -8
  RESTORE r12, r13, r14, r15
  ret
END weft_call_step

// Valgrind recognises these rotations, which on a real CPU cancel out.
  .hidden weft_valgrind_request
FUNCTION weft_valgrind_request
  movq %rdi, %rax
  xorl %edx, %edx
  .irp bits, 3, 13, 61, 51
    rolq $\bits, %rdi
  .endr
  xchgq %rbx, %rbx
  movq %rdx, %rax
  ret
END weft_valgrind_request

  .hidden weft_visit_stack
FUNCTION weft_visit_stack
  xchgq %rdi, %rsp
  .cfi_def_cfa_register %rdi
  movq $0, (%rsp)
  movq %rdi, %rsp
  .cfi_def_cfa_register %rsp
  ret
END weft_visit_stack

// Claims indirect-branch tracking and not a shadow stack, which a switch would
// violate. The linker keeps only the claims that every object makes.
  .section .note.gnu.property, "a", @note
  .p2align 3
  .long 4, 16, 5 // NT_GNU_PROPERTY_TYPE_0
  .asciz "GNU"
  .long 0xc0000002, 4, 1, 0 // GNU_PROPERTY_X86_FEATURE_1_AND: IBT

  .section .note.GNU-stack, "", @progbits
