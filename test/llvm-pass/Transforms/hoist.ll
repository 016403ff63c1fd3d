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

; CHECK-LABEL: @last_and_instrumented(
; CHECK-NEXT:    @__weft_resume_with_v1(ptr %to, ptr %slot, ptr @stores)
define void @last_and_instrumented(ptr %to, ptr %slot, i1 %sampled) {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr %slot, ptr @stores)
  br i1 %sampled, label %report, label %end
report:
  call { ptr, ptr } @elsewhere(ptr null, ptr null)
  br label %end
end:
  unreachable
}

; CHECK-LABEL: @never_calls_memcpy(
; CHECK:         @llvm.memcpy.inline
; CHECK:         @__weft_suspend_v1
; REMARK-NEXT: injected function runs before the jump
define void @never_calls_memcpy(ptr %to, ptr %slot) {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr %slot, ptr @copies)
  ret void
}

; CHECK-LABEL:   @kept(
; CHECK-COUNT-19:  @__weft_resume_with_v1
; REMARK-NEXT: because it is not visible here
; REMARK-NEXT: because it is not visible here
; REMARK-NEXT: because it may be replaced
; REMARK-NEXT: because it calls 'elsewhere'
; REMARK-NEXT: because it suspends
; REMARK-NEXT: because it makes an atomic access
; REMARK-NEXT: because it makes a volatile access
; REMARK-NEXT: because it calls 'llvm.frameaddress.p0'
; REMARK-NEXT: because it keeps a local in memory
; REMARK-NEXT: because it depends on the floating-point environment
; REMARK-NEXT: because it may look into the record
; REMARK-NEXT: because it may look into the record
; REMARK-NEXT: because it may look into the record
; REMARK-NEXT: because it calls 'llvm.memset
; REMARK-NEXT: because it cannot be inlined
; REMARK-NEXT: because it is instrumented
; REMARK-NEXT: because it has an unexpected signature
; REMARK-NEXT: because it may need a library's help
; REMARK-NEXT: because it may need a library's help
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
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @reads)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @computes)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @reloads)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @wipes)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @pinned)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @hooked)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @foreign)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @divides)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @per_thread)
  ret void
}

; CHECK-LABEL: @in_another_language(
; CHECK-NEXT:    @__weft_resume_with_v1
; REMARK-NEXT: because it cannot be inlined
define void @in_another_language(ptr %to) personality ptr @__gcc_personality_v0 {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr @in_cxx)
  ret void
}

declare i32 @__gcc_personality_v0(...)
declare i32 @__gxx_personality_v0(...)

define internal { ptr, ptr } @in_cxx(ptr %from, ptr %data) personality ptr @__gxx_personality_v0 {
  store ptr %from, ptr %data
  ret { ptr, ptr } zeroinitializer
}

define weak { ptr, ptr } @replaceable(ptr %from, ptr %data) {
  ret { ptr, ptr } zeroinitializer
}

define internal { ptr, ptr } @calls(ptr %from, ptr %data) {
  %r = call { ptr, ptr } @elsewhere(ptr %from, ptr %data)
  ret { ptr, ptr } %r
}

define internal { ptr, ptr } @suspends(ptr %from, ptr %data) {
  %r = call { ptr, ptr } @__weft_resume_with_v1(ptr %from, ptr null, ptr null)
  ret { ptr, ptr } %r
}

define internal { ptr, ptr } @atomic(ptr %from, ptr %data) {
  store atomic ptr %from, ptr %data release, align 8
  ret { ptr, ptr } zeroinitializer
}

define internal { ptr, ptr } @volatile(ptr %from, ptr %data) {
  store volatile ptr %from, ptr %data
  ret { ptr, ptr } zeroinitializer
}

define internal { ptr, ptr } @frame(ptr %from, ptr %data) {
  %frame = call ptr @llvm.frameaddress.p0(i32 0)
  store ptr %frame, ptr %data
  ret { ptr, ptr } zeroinitializer
}

define internal { ptr, ptr } @local(ptr %from, ptr %data) {
  %local = alloca i8
  store ptr %local, ptr %data
  ret { ptr, ptr } zeroinitializer
}

define internal { ptr, ptr } @rounds(ptr %from, ptr %data) {
  %x = load double, ptr %data
  %y = fdiv double %x, 3.0
  store double %y, ptr %data
  ret { ptr, ptr } zeroinitializer
}

define internal { ptr, ptr } @copies(ptr %from, ptr %data) {
  %rest = getelementptr ptr, ptr %data, i64 8
  call void @llvm.memcpy(ptr %rest, ptr %data, i64 48, i1 false)
  store ptr %from, ptr %data
  ret { ptr, ptr } zeroinitializer
}

define internal { ptr, ptr } @reads(ptr %from, ptr %data) {
  %resume = load ptr, ptr %from
  store ptr %resume, ptr %data
  ret { ptr, ptr } zeroinitializer
}

define internal { ptr, ptr } @computes(ptr %from, ptr %data) {
  %word = ptrtoint ptr %from to i64
  %sum = add i64 %word, 16
  %owner = inttoptr i64 %sum to ptr
  store i64 0, ptr %owner
  ret { ptr, ptr } zeroinitializer
}

@first = global ptr null
@second = global ptr null

define internal { ptr, ptr } @reloads(ptr %from, ptr %data) {
  store ptr %from, ptr %data
  call void @llvm.memcpy(ptr @second, ptr @first, i64 8, i1 false)
  %again = load ptr, ptr @second
  %resume = load ptr, ptr %again
  store ptr %resume, ptr @first
  ret { ptr, ptr } zeroinitializer
}

define internal { ptr, ptr } @wipes(ptr %from, ptr %data) {
  call void @llvm.memset(ptr %data, i8 0, i64 65536, i1 false)
  store ptr %from, ptr @first
  ret { ptr, ptr } zeroinitializer
}

define internal { ptr, ptr } @pinned(ptr %from, ptr %data) noinline {
  store ptr %from, ptr %data
  ret { ptr, ptr } zeroinitializer
}

define internal { ptr, ptr } @hooked(ptr %from, ptr %data) "instrument-function-entry-inlined"="hook" {
  store ptr %from, ptr %data
  ret { ptr, ptr } zeroinitializer
}

define internal preserve_mostcc { ptr, ptr } @foreign(ptr %from, ptr %data) {
  store ptr %from, ptr %data
  ret { ptr, ptr } zeroinitializer
}

define internal { ptr, ptr } @divides(ptr %from, ptr %data) {
  %x = load i128, ptr %data
  %y = udiv i128 1000, %x
  store i128 %y, ptr %data
  ret { ptr, ptr } zeroinitializer
}

@own = thread_local global ptr null

define internal { ptr, ptr } @per_thread(ptr %from, ptr %data) {
  %address = call ptr @llvm.threadlocal.address(ptr @own)
  store ptr %from, ptr %address
  ret { ptr, ptr } zeroinitializer
}

!llvm.module.flags = !{!0}
!0 = !{i32 8, !"PIC Level", i32 2}
