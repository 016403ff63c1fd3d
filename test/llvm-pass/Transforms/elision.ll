; Elision of the builtin itself, and the refusals that the headers cannot cause.
; RUN: %opt -passes=weft-elide -pass-remarks-missed=weft %s -o %t.ll 2>&1 \
; RUN:   | FileCheck %s --check-prefix=WHY
; RUN: FileCheck %s < %t.ll
; RUN: %llc %t.ll -o /dev/null

target triple = "x86_64-unknown-linux-gnu"

declare { ptr, ptr } @__weft_create_fiber_v1(ptr, i64, i64) nounwind
declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)
declare void @__weft_end_fiber_v1(ptr) nounwind
declare i1 @__weft_fiber_holds_v1(ptr, ptr) nounwind
declare void @use(ptr) nounwind

define internal { ptr, ptr } @finish(ptr %from, ptr %storage) {
  call void @__weft_end_fiber_v1(ptr %storage)
  ret { ptr, ptr } zeroinitializer
}

define internal void @start(ptr %from, ptr %data, ptr %storage) {
  %r = call { ptr, ptr } @__weft_resume_with_v1(ptr %from, ptr %storage, ptr @finish)
  unreachable
}

define internal void @start_using(ptr %from, ptr %data, ptr %storage) {
  tail call void @use(ptr %storage)
  %r = call { ptr, ptr } @__weft_resume_with_v1(ptr %from, ptr %storage, ptr @finish)
  unreachable
}

; The storage is now a local, so no call that gets it may be a tail call.
; CHECK-LABEL: define void @elided(
; CHECK: %weft.storage = alloca [24 x i8], align 8
; CHECK: {{= alloca i8, align 1$}}
; CHECK: {{^ *}}call void @use(ptr nonnull %weft.storage)
; CHECK: [[HERE:%.*]] = call ptr @llvm.stacksave.p0()
; CHECK-NEXT: [[TOP:%.*]] = call ptr @__weft_begin_lent_call_v1(ptr %weft.loan, ptr [[HERE]])
; CHECK-NEXT: call void @llvm.stackrestore.p0(ptr [[TOP]])
; CHECK-NEXT: notail call void @use(ptr nonnull %weft.storage)
; CHECK: call void @llvm.stackrestore.p0(ptr [[HERE]])
; CHECK-NEXT: call void @__weft_end_lent_call_v1(ptr %weft.loan)
; CHECK: call void @__weft_end_loan_v1(
; CHECK-NOT: @__weft_
; CHECK: ret void
define void @elided() {
  %new = call { ptr, ptr } @__weft_create_fiber_v1(ptr @start_using, i64 24, i64 8)
  %handle = extractvalue { ptr, ptr } %new, 0
  %storage = extractvalue { ptr, ptr } %new, 1
  tail call void @use(ptr %storage)
  %r = call { ptr, ptr } @__weft_resume_with_v1(ptr %handle, ptr null, ptr null)
  ret void
}

; A handle is followed through integers, vectors and copies.
; CHECK-LABEL: define void @disguised(
; CHECK-NOT: @__weft_
; CHECK: ret void
define void @disguised() {
  %first = alloca [2 x i64]
  %second = alloca [2 x i64]
  %new = call { ptr, ptr } @__weft_create_fiber_v1(ptr @start, i64 1, i64 1)
  %handle = extractvalue { ptr, ptr } %new, 0
  %word = ptrtoint ptr %handle to i64
  %pair = insertelement <2 x i64> zeroinitializer, i64 %word, i32 0
  %swapped = shufflevector <2 x i64> %pair, <2 x i64> poison, <2 x i32> <i32 1, i32 0>
  store <2 x i64> %swapped, ptr %first
  call void @llvm.memcpy(ptr %second, ptr %first, i64 16, i1 false)
  %field = getelementptr i8, ptr %second, i64 8
  %again = load ptr, ptr %field
  %r = call { ptr, ptr } @__weft_resume_with_v1(ptr %again, ptr null, ptr null)
  ret void
}

; WHY-DAG: its handle may be used in an instruction 'xor'
; CHECK-LABEL: define i64 @scrambled(
; CHECK-NEXT: @__weft_create_fiber_v1
define i64 @scrambled() {
  %new = call { ptr, ptr } @__weft_create_fiber_v1(ptr @start, i64 1, i64 1)
  %handle = extractvalue { ptr, ptr } %new, 0
  %word = ptrtoint ptr %handle to i64
  %hidden = xor i64 %word, 5
  %r = call { ptr, ptr } @__weft_resume_with_v1(ptr %handle, ptr null, ptr null)
  ret i64 %hidden
}

; WHY-DAG: its handle may be used in an instruction 'load'
define i32 @in_pieces() {
  %slot = alloca ptr
  %new = call { ptr, ptr } @__weft_create_fiber_v1(ptr @start, i64 1, i64 1)
  %handle = extractvalue { ptr, ptr } %new, 0
  store ptr %handle, ptr %slot
  %half = load i32, ptr %slot
  %r = call { ptr, ptr } @__weft_resume_with_v1(ptr %handle, ptr null, ptr null)
  ret i32 %half
}

; WHY-DAG: its handle is stored where other code can reach it
define void @at_a_fixed_address() {
  %new = call { ptr, ptr } @__weft_create_fiber_v1(ptr @start, i64 1, i64 1)
  %handle = extractvalue { ptr, ptr } %new, 0
  store ptr %handle, ptr inttoptr (i64 65536 to ptr)
  %r = call { ptr, ptr } @__weft_resume_with_v1(ptr %handle, ptr null, ptr null)
  ret void
}

; WHY-DAG: its entry function is not known
define void @unknown_start(ptr %start) {
  %new = call { ptr, ptr } @__weft_create_fiber_v1(ptr %start, i64 1, i64 1)
  ret void
}

; WHY-DAG: a switch injects a function that is not known
define void @unknown_injection(ptr %fn) {
  %new = call { ptr, ptr } @__weft_create_fiber_v1(ptr @start, i64 1, i64 1)
  %handle = extractvalue { ptr, ptr } %new, 0
  %r = call { ptr, ptr } @__weft_resume_with_v1(ptr %handle, ptr null, ptr %fn)
  ret void
}

; WHY-DAG: a switch is a musttail call
define { ptr, ptr } @tail_switch(ptr, ptr, ptr) {
  %new = call { ptr, ptr } @__weft_create_fiber_v1(ptr @start, i64 1, i64 1)
  %handle = extractvalue { ptr, ptr } %new, 0
  %r = musttail call { ptr, ptr } @__weft_resume_with_v1(ptr %handle, ptr null, ptr null)
  ret { ptr, ptr } %r
}

define internal void @resume(ptr %handle) {
  %r = call { ptr, ptr } @__weft_resume_with_v1(ptr %handle, ptr null, ptr null)
  ret void
}

; WHY-DAG: 'resume', which cannot be inlined: the call is musttail
define void @tail_helper(ptr) {
  %new = call { ptr, ptr } @__weft_create_fiber_v1(ptr @start, i64 1, i64 1)
  %handle = extractvalue { ptr, ptr } %new, 0
  musttail call void @resume(ptr %handle)
  ret void
}

; WHY-DAG: it is passed to '__weft_fiber_holds_v1'
define i1 @asks_for_stack() {
  %new = call { ptr, ptr } @__weft_create_fiber_v1(ptr @start, i64 1, i64 1)
  %storage = extractvalue { ptr, ptr } %new, 1
  %holds = call i1 @__weft_fiber_holds_v1(ptr %storage, ptr null)
  ret i1 %holds
}

; A link may mix code that was compiled with and without -fno-weft-elide.
define internal void @resume_for_real(ptr %handle) "weft-no-elide" {
  %r = call { ptr, ptr } @__weft_resume_with_v1(ptr %handle, ptr null, ptr null)
  ret void
}

; WHY-DAG: it is made by code that was compiled with -fno-weft-elide
; WHY-DAG: a switch was compiled with -fno-weft-elide
; WHY-DAG: 'resume_for_real', which cannot be inlined: it was compiled with -fno-weft-elide
define void @mixed_flags() {
  %a = call { ptr, ptr } @__weft_create_fiber_v1(ptr @start, i64 1, i64 1) "weft-no-elide"
  %b = call { ptr, ptr } @__weft_create_fiber_v1(ptr @start, i64 1, i64 1)
  %b.handle = extractvalue { ptr, ptr } %b, 0
  %r = call { ptr, ptr } @__weft_resume_with_v1(ptr %b.handle, ptr null, ptr null) "weft-no-elide"
  %c = call { ptr, ptr } @__weft_create_fiber_v1(ptr @start, i64 1, i64 1)
  %c.handle = extractvalue { ptr, ptr } %c, 0
  call void @resume_for_real(ptr %c.handle)
  ret void
}

define internal ptr @make_if(i1 %wanted) {
  br i1 %wanted, label %make, label %skip
make:
  %new = call { ptr, ptr } @__weft_create_fiber_v1(ptr @start, i64 1, i64 1)
  %handle = extractvalue { ptr, ptr } %new, 0
  ret ptr %handle
skip:
  ret ptr null
}

; WHY-DAG: fiber of 'unwanted' is not elided: it is never made
; CHECK-LABEL: define void @unwanted(
; CHECK-NEXT: call ptr @make_if(i1 false)
define void @unwanted() {
  %handle = call ptr @make_if(i1 false)
  ret void
}
