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

; RUN: %llc -O2 %s -o - | FileCheck %s --check-prefix=LOOP
; The end of a local's life does not keep this from being a tail call.
; LOOP-LABEL: {{^}}state:
; LOOP:         jmp state # TAILCALL
define dso_local void @state(ptr %to, i1 %again) nounwind {
  %local = alloca [8 x i8]
  call void @llvm.lifetime.start(ptr %local)
  store volatile i8 0, ptr %local
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  br i1 %again, label %next, label %exit
next:
  tail call void @state(ptr %to, i1 true)
  br label %exit
exit:
  call void @llvm.lifetime.end(ptr %local)
  ret void
}

; Arguments that stay where they are need no probes.
; LOOP-LABEL: {{^}}forwards:
; LOOP-NOT:     %rsp
; LOOP:         jmp takes
define void @forwards(ptr byval([100000 x i8]) %bulk) nounwind {
  tail call void @takes(ptr byval([100000 x i8]) %bulk)
  ret void
}

declare void @takes(ptr byval([100000 x i8]))

; The replacement of a weak function may call back.
define weak void @replaceable(ptr %to) nounwind {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

define internal void @calls_replaceable(ptr %to) nounwind {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  tail call void @replaceable(ptr %to)
  ret void
}

; LOOP-LABEL: {{^}}called_back:
; LOOP:         jmp calls_replaceable # TAILCALL
define void @called_back(ptr %to) nounwind {
  tail call void @calls_replaceable(ptr %to)
  ret void
}

; This one saves every register, so its frame must not join the recursion.
; LOOP-LABEL: {{^}}hands_on:
; LOOP:         jmp recurs # TAILCALL
define weak void @hands_on(ptr %to) nounwind {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  tail call void @recurs(ptr %to)
  ret void
}

define internal void @recurs(ptr %to) nounwind {
  call void @hands_on(ptr %to)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}
