; The bare switch takes a fourth argument, which the program has no register for.
; RUN: %opt -passes=weft-hoist-injection %s | %llc -O2 -pass-remarks-missed=weft 2>%t | FileCheck %s
; RUN: grep 'call-based because an argument register is reserved' %t

target triple = "riscv64-unknown-linux-gnu"

declare [2 x i64] @__weft_resume_with_v1(ptr, ptr, ptr)

define internal [2 x i64] @stores(ptr %from, ptr %slot) #0 {
  store ptr %from, ptr %slot
  ret [2 x i64] zeroinitializer
}

; CHECK-LABEL: {{^}}reserves:
; CHECK:         call __weft_resume_with_v1
define void @reserves(ptr %to, ptr %slot) #0 {
  call [2 x i64] @__weft_resume_with_v1(ptr %to, ptr %slot, ptr @stores)
  ret void
}

attributes #0 = { "target-features"="+reserve-x13" }

; CHECK-LABEL: {{^}}probes:
; CHECK-NOT:     t1
; CHECK:         ld zero, 0(sp)
; CHECK-NOT:     t1
; CHECK:         NO_APP
define void @probes() "target-features"="+reserve-x6" {
  %large = alloca [100000 x i8]
  store volatile i8 0, ptr %large
  ret void
}
