; A frame's records do not grow with the number of its switches.
; RUN: %opt -passes=weft-hoist-injection %s | %llc -O2 -stop-after=weft-lower | FileCheck %s

target triple = "x86_64-unknown-linux-gnu"

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)
declare { ptr, ptr } @__weft_resume_with_fenv_v1(ptr, ptr, ptr)
declare { ptr, ptr } @__weft_suspend_v1(ptr, ptr, ptr, ptr)

define internal { ptr, ptr } @stores(ptr %from, ptr %slot) {
  store ptr %from, ptr %slot
  ret { ptr, ptr } zeroinitializer
}

; CHECK-LABEL:   @loops(
; CHECK-NEXT:    entry:
; CHECK-NEXT:      alloca [1 x i64]
; CHECK-NEXT:      alloca [6 x i64]
; CHECK-NOT:       alloca
define void @loops(ptr %to, ptr %flag) {
entry:
  br label %first
first:
  call { ptr, ptr } @__weft_resume_with_fenv_v1(ptr %to, ptr null, ptr null)
  %a = load volatile i1, ptr %flag
  br i1 %a, label %first, label %second
second:
  call { ptr, ptr } @__weft_resume_with_fenv_v1(ptr %to, ptr null, ptr null)
  %b = load volatile i1, ptr %flag
  br i1 %b, label %second, label %exit
exit:
  ret void
}

; CHECK-LABEL:   @call_based(
; CHECK:           alloca
; CHECK-NOT:       alloca
; CHECK-COUNT-2:   @__weft_suspend_v1
define void @call_based(ptr %to, ptr %slot) "target-features"="+retpoline-indirect-branches" {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr %slot, ptr @stores)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr %slot, ptr @stores)
  ret void
}

; The second switch may overwrite the first one's record, in the loop.
; CHECK-LABEL: @chosen(
; CHECK-NOT:     @weft.prepare
; CHECK:       weft.fast
define void @chosen(ptr %to, i1 %which) {
entry:
  %one = alloca [6 x i64]
  %other = alloca [6 x i64]
  br label %loop
loop:
  call { ptr, ptr } @__weft_suspend_v1(ptr %to, ptr null, ptr %one, ptr %one)
  %either = select i1 %which, ptr %one, ptr %other
  call { ptr, ptr } @__weft_suspend_v1(ptr %to, ptr null, ptr %either, ptr %either)
  br label %loop
}
