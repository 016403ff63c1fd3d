; Not every machine call has an operand for its callee.
; RUN: %llc -O2 %s -o - | FileCheck %s

target triple = "x86_64-unknown-linux-gnu"

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)

; CHECK-LABEL: profiled:
; CHECK:         callq __fentry__
; CHECK:         jmpq *(%rdi)
define void @profiled(ptr %to) "fentry-call"="true" {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}
