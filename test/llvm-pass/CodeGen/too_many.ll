; Past the limit, the switches that run least often stay call-based.
; RUN: %llc -O2 -weft-max-in-place=1 -pass-remarks-missed=weft %s -o - 2>%t | FileCheck %s
; RUN: grep -c 'call-based because its function has too many' %t | grep -x 2

target triple = "x86_64-unknown-linux-gnu"

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)

; CHECK-LABEL: three:
; CHECK:         callq __weft_resume_with_v1
; CHECK-DAG:     jmpq *(%rdi)
; CHECK-DAG:     callq __weft_resume_with_v1
define void @three(ptr %to, ptr %flag) {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  br label %loop
loop:
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  %done = load volatile i1, ptr %flag
  br i1 %done, label %exit, label %loop
exit:
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}
