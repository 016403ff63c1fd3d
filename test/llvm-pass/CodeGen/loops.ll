; A loop fills its record once, and its switch is its back edge.
; RUN: %llc -O2 %s -o - | FileCheck %s

target triple = "x86_64-unknown-linux-gnu"

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)
declare void @__cxa_end_catch()
declare void @use(...)

; CHECK-LABEL: simple:
; CHECK:         __weft_thread_v1
; CHECK:         leaq [[RESUME:.Lweft_resume[0-9]+]](%rip)
; CHECK:         .p2align 6
; CHECK:       [[RESUME]]:
; CHECK-NOT:     {{%fs|%rip|call|jmp}}
; CHECK:         cmpq %rdi, {{[0-9]+}}(%rsp)
; CHECK-NEXT:    jbe
; CHECK-NOT:     {{%fs|%rip|call|jmp}}
; CHECK:         jmpq *(%rdi)
define void @simple(ptr %first) nounwind {
entry:
  br label %loop
loop:
  %to = phi ptr [ %first, %entry ], [ %from, %loop ]
  %r = call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  %from = extractvalue { ptr, ptr } %r, 0
  %done = icmp eq ptr %from, null
  br i1 %done, label %exit, label %loop
exit:
  ret void
}

; RUN: %llc -O2 -stop-after=weft-lower %s -o - | FileCheck %s --check-prefix=IR

; IR-LABEL: @moves_the_stack_pointer(
; IR-NOT:     @weft.prepare
; IR:       weft.fast:
; IR:         @weft.prepare
define void @moves_the_stack_pointer(ptr %to, i64 %n) {
entry:
  br label %loop
loop:
  %dynamic = alloca i8, i64 %n
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr %dynamic, ptr null)
  br label %loop
}

; IR-LABEL: @leaves_a_handler(
; IR-NOT:     @weft.prepare
; IR:       weft.fast:
; IR:         @weft.prepare
define void @leaves_a_handler(ptr %to) {
entry:
  br label %loop
loop:
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  call void @__cxa_end_catch()
  br label %loop
}

; A loop that seldom switches pays nothing until it does.
; IR-LABEL: @seldom(
; IR-NOT:     @weft.prepare
; IR:       weft.fast:
; IR:         @weft.prepare
define void @seldom(ptr %to, ptr %flag) {
entry:
  br label %loop
loop:
  %rare = load volatile i1, ptr %flag
  br i1 %rare, label %switch, label %latch, !prof !0
switch:
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  br label %latch
latch:
  %done = load volatile i1, ptr %flag
  br i1 %done, label %exit, label %loop
exit:
  ret void
}

!0 = !{!"branch_weights", i32 1, i32 100}
