; A local is marked if a phi carries its address where it is dead.
; RUN: %opt -passes=weft-mark-addresses %s | FileCheck %s

declare i1 @use(ptr)
declare ptr @find(ptr)
declare i64 @hash(ptr) memory(none)

; CHECK-LABEL: @carried(
; CHECK: %as_pointer = alloca {{.*}} !weft.remembered
; CHECK: %as_integer = alloca {{.*}} !weft.remembered
; CHECK: %as_hash = alloca {{.*}} !weft.remembered
define void @carried() {
entry:
  %as_pointer = alloca [8 x i8]
  %as_integer = alloca [8 x i8]
  %as_hash = alloca [8 x i8]
  br label %loop
loop:
  %last_pointer = phi ptr [ null, %entry ], [ %pointer, %loop ]
  %last_integer = phi i64 [ 0, %entry ], [ %shifted, %loop ]
  %last_hash = phi i64 [ 0, %entry ], [ %hash, %loop ]
  call void @llvm.lifetime.start.p0(ptr %as_pointer)
  call void @llvm.lifetime.start.p0(ptr %as_integer)
  call void @llvm.lifetime.start.p0(ptr %as_hash)
  %pointer = getelementptr i8, ptr %as_pointer, i64 4
  %integer = ptrtoint ptr %as_integer to i64
  %shifted = lshr i64 %integer, 4
  %hash = call i64 @hash(ptr %as_hash)
  call void @llvm.lifetime.end.p0(ptr %as_pointer)
  call void @llvm.lifetime.end.p0(ptr %as_integer)
  call void @llvm.lifetime.end.p0(ptr %as_hash)
  br label %loop
}

; A cursor lives within the lifetime, and a length does not move.
; CHECK-LABEL: @not_carried(
; CHECK-NOT: !weft.remembered
; CHECK: br label %turn
define void @not_carried() {
entry:
  %text = alloca [8 x i8]
  br label %turn
turn:
  %last_length = phi i64 [ 0, %entry ], [ %length, %done ]
  call void @llvm.lifetime.start.p0(ptr %text)
  br label %scan
scan:
  %cursor = phi ptr [ %text, %turn ], [ %next, %scan ]
  %next = getelementptr i8, ptr %cursor, i64 1
  %more = call i1 @use(ptr %cursor)
  br i1 %more, label %scan, label %done
done:
  %found = call ptr @find(ptr %text)
  %begin = ptrtoint ptr %text to i64
  %end = ptrtoint ptr %found to i64
  %length = sub i64 %end, %begin
  call void @llvm.lifetime.end.p0(ptr %text)
  br label %turn
}
