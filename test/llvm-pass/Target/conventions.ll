; LLVM gets these two wrong on AArch64 when a function uses every register.
; RUN: %llc -O2 -mtriple=aarch64-linux-gnu -pass-remarks-missed=weft %s -o - 2>%t | FileCheck %s
; RUN: grep -c 'call-based because its calling convention' %t | grep -x 2

declare [2 x i64] @__weft_resume_with_v1(ptr, ptr, ptr)

; CHECK-LABEL: {{^}}all:
; CHECK:         bl __weft_resume_with_v1
define preserve_allcc void @all(ptr %to) {
  call [2 x i64] @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

; CHECK-LABEL: {{^}}none:
; CHECK:         bl __weft_resume_with_v1
define preserve_nonecc void @none(ptr %to) {
  call [2 x i64] @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}
