; The frame and base pointer go into the record only where they are in use.
; RUN: %llc -O2 %s -o - | FileCheck %s

target triple = "x86_64-unknown-linux-gnu"

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)
declare void @use(...)

; CHECK-LABEL: neither:
; CHECK:         movq %rsp, 8(%r
; CHECK-NOT:     {{%r(bp|bx), (32|40)}}
; CHECK:         jmpq *(%rdi)
; CHECK:       .Lweft_resume
; CHECK-NEXT:    endbr64
; CHECK-NEXT:    leaq {{.*}}(%rdi), %rsp
define void @neither(ptr %to) nounwind {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

; CHECK-LABEL: frame_pointer:
; CHECK:         movq %rsp, 8([[RECORD:%r..]])
; CHECK-NEXT:    movq %rbp, 32([[RECORD]])
; CHECK-NOT:     %rbx, 40
; CHECK:         endbr64
; CHECK-NEXT:    leaq {{.*}}(%rdi), %rbp
; CHECK-NEXT:    leaq {{.*}}(%rdi), %rsp
define void @frame_pointer(ptr %to) nounwind "frame-pointer"="all" {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

; CHECK-LABEL: base_pointer:
; CHECK:         movq %rsp, 8([[RECORD:%r..]])
; CHECK-NEXT:    movq %rbp, 32([[RECORD]])
; CHECK-NEXT:    movq %rbx, 40([[RECORD]])
; CHECK:         .cfi_escape 0x0f, 0x05, 0x75, 0x20, 0x06, 0x23, 0x10
; CHECK-NEXT:    endbr64
; CHECK-NEXT:    leaq {{.*}}(%rdi), %rbx
; CHECK-NEXT:    movq 32(%rdi), %rbp
; CHECK-NEXT:    movq 8(%rdi), %rsp
define void @base_pointer(ptr %to, i64 %n) {
  %aligned = alloca i8, align 64
  %dynamic = alloca i8, i64 %n
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  call void (...) @use(ptr %aligned, ptr %dynamic)
  ret void
}

; A fixed-size alloca stays fixed, though the switch before it splits its block.
; CHECK-LABEL: late_alloca:
; CHECK-NOT:     {{%r(bp|bx), (32|40)}}
; CHECK:         jmpq *(%rdi)
define void @late_alloca(ptr %to) nounwind {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  %late = alloca i8, i64 32
  call void (...) @use(ptr %late)
  ret void
}

; CHECK-LABEL: wide_vector:
; CHECK:         vzeroupper
; CHECK-NEXT:    jmpq *(%rdi)
define <8 x float> @wide_vector(ptr %to, <8 x float> %v) "target-features"="+avx" {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret <8 x float> %v
}

!llvm.module.flags = !{!0}
!0 = !{i32 8, !"cf-protection-branch", i32 1}
