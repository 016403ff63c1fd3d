; A switch saves exactly the values that are live across it. The functions have
; no callee-saved registers to speak of, so every spill is the switch's.
; RUN: %llc -O2 -pass-remarks=weft %s -o - 2>%t \
; RUN:   | FileCheck %s --implicit-check-not=Spill
; RUN: FileCheck %s --check-prefix=REMARK < %t

target triple = "x86_64-unknown-linux-gnu"

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)
declare void @use(...)

; CHECK-LABEL: live0:
; CHECK:       jmpq *(%rdi)
; REMARK:      keeping 0 live values
define preserve_nonecc void @live0(ptr %to) {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ; A constant is made again, not kept.
  call void (...) @use(ptr @live0)
  ret void
}

; CHECK-LABEL:   live1:
; CHECK-COUNT-1: 8-byte Spill
; CHECK:         jmpq *(%rdi)
; REMARK-NEXT:   keeping 1 live value
define preserve_nonecc void @live1(ptr %to, i64 %a) {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  call void (...) @use(i64 %a)
  ret void
}

; CHECK-LABEL:   live3:
; CHECK-COUNT-3: 8-byte Spill
; CHECK:         jmpq *(%rdi)
; REMARK-NEXT:   keeping 3 live values
define preserve_nonecc void @live3(ptr %to, i64 %a, i64 %b, double %c, i64 %dead) {
  store volatile i64 %dead, ptr %to
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  call void (...) @use(i64 %a, i64 %b, double %c)
  ret void
}

; CHECK-LABEL:   live6:
; CHECK-COUNT-6: 8-byte Spill
; CHECK:         jmpq *(%rdi)
; REMARK-NEXT:   keeping 6 live values
define preserve_nonecc void @live6(ptr %to, i64 %a, i64 %b, i64 %c, i64 %d, i64 %e, i64 %f) {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  call void (...) @use(i64 %a, i64 %b, i64 %c, i64 %d, i64 %e, i64 %f)
  ret void
}
