; A cold switch stays call-based, even beside a hot one.
; RUN: %llc -O2 %s -o - -pass-remarks-missed=weft 2>%t | FileCheck %s
; RUN: grep -c 'stays call-based because it is unlikely' %t | grep -x 2

target triple = "x86_64-unknown-linux-gnu"

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)
declare void @wait() "can-suspend"

; CHECK-LABEL: {{^}}beside_a_call:
; CHECK-NOT:     %r15
; CHECK:         callq __weft_resume_with_v1
; CHECK-NOT:     %r15
; CHECK:         .cfi_endproc
define void @beside_a_call(ptr %to, i1 %is_unfinished) {
  call void @wait()
  br i1 %is_unfinished, label %unwind, label %exit, !prof !0
unwind:
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  br label %exit
exit:
  ret void
}

; It is cold for a trip round its loop, however many trips there are.
; CHECK-LABEL: {{^}}in_a_loop:
; CHECK-DAG:     jmpq *(%rdi)
; CHECK-DAG:     callq __weft_resume_with_v1
define void @in_a_loop(ptr %to, ptr %flag) {
entry:
  br label %loop
loop:
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  %is_unfinished = load volatile i1, ptr %flag
  br i1 %is_unfinished, label %unwind, label %loop, !prof !0
unwind:
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  br label %loop
}

; LLVM takes a fiber's last switch to be colder than a failure.
; CHECK-LABEL: {{^}}ends:
; CHECK:         jmpq *(%rdi)
define void @ends(ptr %to, i1 %has_failed) noreturn {
  br i1 %has_failed, label %fail, label %leave
fail:
  call void @abort()
  unreachable
leave:
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  unreachable
}

declare void @abort() noreturn

!0 = !{!"branch_weights", i32 1, i32 2000}
