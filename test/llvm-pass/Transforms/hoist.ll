; An injected function runs before the jump unless it could tell.
; RUN: %opt -passes=weft-hoist-injection -pass-remarks=weft \
; RUN:   -pass-remarks-missed=weft %s 2>%t | FileCheck %s
; RUN: FileCheck %s --check-prefix=REMARK < %t

target triple = "x86_64-unknown-linux-gnu"

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)
declare { ptr, ptr } @elsewhere(ptr, ptr)
declare ptr @llvm.frameaddress.p0(i32)

define internal { ptr, ptr } @stores(ptr %from, ptr %slot) {
  store ptr %from, ptr %slot
  ret { ptr, ptr } zeroinitializer
}

; CHECK-LABEL: @hoisted(
; CHECK-NEXT:    %weft.record = alloca
; CHECK-NEXT:    store ptr %weft.record, ptr %slot
; CHECK-NEXT:    @__weft_suspend_v1(ptr %to, ptr null, ptr null, ptr nonnull %weft.record)
; REMARK:      injected function runs before the jump
define void @hoisted(ptr %to, ptr %slot) {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr %slot, ptr @stores)
  ret void
}

; A fiber's last switch may free the stack that it leaves.
; CHECK-LABEL: @last(
; CHECK-NEXT:    @__weft_resume_with_v1(ptr %to, ptr %slot, ptr @stores)
define void @last(ptr %to, ptr %slot) {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr %slot, ptr @stores)
  unreachable
}

; CHECK-LABEL:   @kept(
; CHECK-COUNT-10:  @__weft_resume_with_v1
; REMARK-NEXT: because it is not visible here
; REMARK-NEXT: because it is not visible here
; REMARK-NEXT: because it is not visible here
; REMARK-NEXT: because it calls 'elsewhere'
; REMARK-NEXT: because it suspends
; REMARK-NEXT: because it makes an atomic access
; REMARK-NEXT: because it makes a volatile access
; REMARK-NEXT: because it calls 'llvm.frameaddress.p0'
; REMARK-NEXT: because it exposes the address of a local
; REMARK-NEXT: because it depends on the floating-point environment
define void @kept(ptr %to, ptr %fn) {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr %fn)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @elsewhere)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @replaceable)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @calls)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @suspends)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @atomic)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @volatile)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @frame)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @local)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @rounds)
  ret void
}

define weak { ptr, ptr } @replaceable(ptr %from, ptr %data) {
  ret { ptr, ptr } zeroinitializer
}

define { ptr, ptr } @calls(ptr %from, ptr %data) {
  %r = call { ptr, ptr } @elsewhere(ptr %from, ptr %data)
  ret { ptr, ptr } %r
}

define { ptr, ptr } @suspends(ptr %from, ptr %data) {
  %r = call { ptr, ptr } @__weft_resume_with_v1(ptr %from, ptr null, ptr null)
  ret { ptr, ptr } %r
}

define { ptr, ptr } @atomic(ptr %from, ptr %data) {
  store atomic ptr %from, ptr %data release, align 8
  ret { ptr, ptr } zeroinitializer
}

define { ptr, ptr } @volatile(ptr %from, ptr %data) {
  store volatile ptr %from, ptr %data
  ret { ptr, ptr } zeroinitializer
}

define { ptr, ptr } @frame(ptr %from, ptr %data) {
  %frame = call ptr @llvm.frameaddress.p0(i32 0)
  store ptr %frame, ptr %data
  ret { ptr, ptr } zeroinitializer
}

define { ptr, ptr } @local(ptr %from, ptr %data) {
  %local = alloca i8
  store ptr %local, ptr %data
  ret { ptr, ptr } zeroinitializer
}

define { ptr, ptr } @rounds(ptr %from, ptr %data) {
  %x = load double, ptr %data
  %y = fdiv double %x, 3.0
  store double %y, ptr %data
  ret { ptr, ptr } zeroinitializer
}
