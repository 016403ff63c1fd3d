; A private function preserves the base pointer for a caller that has one, in
; whichever order the two are compiled.
; RUN: %llc -O2 %s -o - | FileCheck %s
; RUN: %llc -O2 -enable-ipra %s -o - | FileCheck %s --check-prefix=CALLEES-FIRST

target triple = "x86_64-unknown-linux-gnu"

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)
declare void @use(...)

; Only instruction selection finds that this assembly moves the stack pointer.
define void @caller(ptr %to) nounwind {
  %aligned = alloca i8, align 64
  call void @callee(ptr %to)
  call void asm sideeffect "", "r,~{RSP}"(ptr %aligned)
  ret void
}

; CHECK-LABEL:         {{^}}callee:
; CHECK:                 pushq %rbx
; CHECK:                 jmpq *(%rdi)
; CALLEES-FIRST-LABEL: {{^}}callee:
; CALLEES-FIRST:         pushq %rbx
; CALLEES-FIRST:         jmpq *(%rdi)
; CALLEES-FIRST-LABEL: {{^}}caller:
define internal void @callee(ptr %to) nounwind {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}
