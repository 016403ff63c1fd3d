; Under -fweft-boost a record also holds a frame pointer and a program counter,
; where Boost.Context has them.
; DEFINE: %{lower} = %llc -O2 -stop-after=weft-lower %s -o -
; RUN: %{lower} -mtriple=x86_64-linux-gnu | FileCheck %s -D#WORD=6
; RUN: %{lower} -mtriple=aarch64-linux-gnu | FileCheck %s -D#WORD=18
; RUN: %{lower} -mtriple=riscv64-linux-gnu | FileCheck %s --check-prefix=NONE
; NONE-NOT: frameaddress

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)

; CHECK-LABEL: define void @with_frame_pointer
; CHECK:       alloca {{\[}}[[#WORD + 2]] x i64]
; CHECK:       [[FRAME:%.*]] = call ptr @llvm.frameaddress
; CHECK-NEXT:  [[PC:%.*]] = call ptr asm
; CHECK-NEXT:  getelementptr {{.*}} i64 [[#mul(WORD, 8)]]
; CHECK-NEXT:  store ptr [[FRAME]]
; CHECK-NEXT:  getelementptr {{.*}} i64 [[#mul(WORD + 1, 8)]]
; CHECK-NEXT:  store ptr [[PC]]
define void @with_frame_pointer(ptr %to) "weft-boost" "frame-pointer"="all" {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

; As after LTO has inlined Boost code. The switches share the longer record.
; CHECK-LABEL:   define void @one_of_three
; CHECK-NEXT:    alloca {{\[}}[[#WORD + 2]] x i64]
; CHECK-NOT:     alloca
; CHECK-COUNT-2: store ptr null
; CHECK-NOT:     store ptr null
define void @one_of_three(ptr %to) noinline optnone {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null) "weft-boost"
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

; CHECK-LABEL: define void @without_flag
; CHECK-NEXT:  alloca [6 x i64]
; CHECK-NOT:   call ptr @llvm.frameaddress
define void @without_flag(ptr %to) "frame-pointer"="all" {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}
