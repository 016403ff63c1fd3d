; A function that keeps the usual ABI returns by a jump once it has suspended.
; DEFINE: %{x86} = %llc -O2 -mtriple=x86_64-linux-gnu
; RUN: %{x86} < %s -pass-remarks=weft 2>%t | FileCheck %s --check-prefixes=CHECK,X86
; RUN: FileCheck %s --check-prefix=REMARK < %t
; RUN: %llc -O2 -mtriple=aarch64-linux-gnu < %s | FileCheck %s --check-prefixes=CHECK,A64
; RUN: %llc -O2 -mtriple=riscv64-linux-gnu -mattr=+d < %s | FileCheck %s --check-prefixes=CHECK,RV
;
; A library does without the thread-local note.
; RUN: sed 's/"other-flag"/"PIC Level"/' %s | %{x86} -relocation-model=pic \
; RUN:   | FileCheck %s --check-prefix=PIC --implicit-check-not=last_return
;
; Nothing is left by a jump where the hardware would object, or on request.
; DEFINE: %{none} = FileCheck %s --check-prefix=NONE \
; DEFINE:   --implicit-check-not='*%%r11' --implicit-check-not='br x30'
; RUN: sed 's/"other-flag"/"cf-protection-return"/' %s | %{x86} | %{none}
; RUN: sed 's/uwtable }/"weft-no-can-suspend" }/' %s | %{x86} | %{none}
; RUN: sed 's/uwtable }/optsize }/' %s | %{x86} | %{none}
; RUN: sed 's/uwtable }/"branch-target-enforcement" }/' %s \
; RUN:   | %llc -O2 -mtriple=aarch64-linux-gnu | %{none}
; NONE: always:

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)
declare void @work()
declare void @opaque() "can-suspend"

; If the resumer came from the same call, the return predictor is still right.
; CHECK-LABEL: {{^}}always:
; CHECK:         __weft_last_return_v1
; CHECK:       .Lweft_resume
; CHECK:         __weft_last_return_v1
; X86:           testq %r11, %r11
; X86-NEXT:      jne [[JUMP:.*]]
; X86-NEXT:      retq
; X86-NEXT:    [[JUMP]]:
; X86:           popq %r11
; X86:           .cfi_def_cfa_offset 0
; X86-NEXT:      .cfi_register %rip, %r11
; X86-NEXT:      notrack jmpq *%r11
; A caller in another object may have branch targets enforced.
; A64:           cbnz x16, [[JUMP:.*]]
; A64-NEXT:      ret
; A64:           adrp x16, __ehdr_start
; A64:           b.lo
; A64-NEXT:      ret
; A64:           br x30
; RV:            bnez t2,
; RV-NEXT:       ret
; RV:            mv t2, ra
; RV-NEXT:       jr t2
; PIC-LABEL:   {{^}}always:
; PIC:           callq *__weft_thread_v1@tlscall(%rax)
; PIC-NOT:       retq
; PIC:           notrack jmpq *%r11
; REMARK-DAG: 'always' returns by a jump after it has suspended
define dso_local void @always(ptr %to) #0 {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

; The path that does not suspend tests nothing. The other asks its callee.
; CHECK-LABEL: {{^}}sometimes:
; X86-NOT:       last_return
; X86:           xorl %r11d, %r11d
; X86-NOT:       {{test|jmp}}
; X86:           retq
; X86:           callq always
; X86:           testq %r11, %r11
; X86:           notrack jmpq *%r11
define dso_local void @sometimes(ptr %to, i1 %is_ready) #0 {
  br i1 %is_ready, label %exit, label %wait, !prof !1
wait:
  call void @always(ptr %to)
  br label %exit
exit:
  ret void
}

; Its calls would be slowed by what a jump leaves in the predictor.
; CHECK-LABEL: {{^}}has_fast_path:
; CHECK-NOT:     {{last_return|notrack|br x30|jr t2}}
define dso_local void @has_fast_path(ptr %to, i1 %is_ready) #0 {
  br i1 %is_ready, label %take, label %wait, !prof !1
wait:
  call void @refill(ptr %to)
  br label %take
take:
  store i8 0, ptr %to
  ret void
}

; CHECK-LABEL: {{^}}refill:
; CHECK-NOT:     {{last_return|notrack|br x30|jr t2}}
define internal void @refill(ptr %to) #0 {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

; Nothing says whether that callee has suspended.
; CHECK-LABEL: {{^}}calls_opaque:
; CHECK-NOT:     {{%r11|x16|t2}}
; CHECK:         .cfi_endproc
define dso_local void @calls_opaque() #0 {
  call void @opaque()
  call void @work()
  ret void
}

; One miss is nothing beside a loop.
; CHECK-LABEL: {{^}}loops:
; CHECK-NOT:     {{last_return|notrack|br x30|jr t2}}
; CHECK:         .cfi_endproc
define dso_local void @loops(ptr %to, i32 %count) #0 {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  %next = add i32 %i, 1
  %done = icmp eq i32 %next, %count
  br i1 %done, label %exit, label %loop
exit:
  ret void
}

; Nothing may come between a musttail switch and its return.
; CHECK-LABEL: {{^}}must_tail:
; CHECK-DAG:     {{j[a-z]+|b|tail}} __weft_resume_with_v1
; CHECK-DAG:     {{notrack jmpq|br x30|jr t2}}
; CHECK:         .cfi_endproc
define dso_local { ptr, ptr } @must_tail(ptr %to, ptr %data, ptr %fn) #0 {
  %is_last = icmp eq ptr %data, null
  br i1 %is_last, label %last, label %other
last:
  %passed_on = musttail call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr %data, ptr %fn)
  ret { ptr, ptr } %passed_on
other:
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret { ptr, ptr } zeroinitializer
}

attributes #0 = { uwtable }

!llvm.module.flags = !{!0}
!0 = !{i32 8, !"other-flag", i32 2}
!1 = !{!"branch_weights", i32 3, i32 1}
