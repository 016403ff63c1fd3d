; A large frame is still popped before a tail call, which may be a recursion.
; RUN: %llc -O2 %s -o - | FileCheck %s

target triple = "x86_64-unknown-linux-gnu"

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)
declare void @again()

define internal void @yield(ptr %to) nounwind {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

; CHECK-LABEL: {{^}}large_caller:
; CHECK:         jmp yield # TAILCALL
define void @large_caller(ptr %to) nounwind {
  %local = alloca [4096 x i8]
  store volatile i8 0, ptr %local
  tail call void @yield(ptr %to)
  ret void
}

define void @small_caller(ptr %to) nounwind {
  call void @large_callee(ptr %to)
  ret void
}

; CHECK-LABEL: {{^}}large_callee:
; CHECK-NOT:     %r15
; CHECK:         jmp again{{(@PLT)?}} # TAILCALL
define internal void @large_callee(ptr %to) nounwind {
  %local = alloca [4096 x i8]
  store volatile i8 0, ptr %local
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  tail call void @again()
  ret void
}
