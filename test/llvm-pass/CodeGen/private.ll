; RUN: %llc -O2 %s -o - -pass-remarks=weft -pass-remarks-missed=weft 2>%t | FileCheck %s
; RUN: FileCheck %s --check-prefix=REMARK < %t
; RUN: sed 's/"other-flag"/"cf-protection-return"/' %s | %llc -O2 | FileCheck %s --check-prefix=SHADOW
; RUN: sed 's/uwtable }/"weft-no-can-suspend" }/' %s | %llc -O2 | FileCheck %s --check-prefix=OFF
; SHADOW-NOT: %r11
; SHADOW:     callq exported.weft
; SHADOW-NOT: %r11
; OFF-COUNT-6: pushq %r{{bp|bx|1[2-5]}}
; OFF-NOT:     {{%r11|exported.weft}}

target triple = "x86_64-unknown-linux-gnu"

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)
declare void @use(...)

; Unseen code finds the usual convention.
; CHECK-LABEL:   {{^}}exported:
; CHECK-COUNT-6:   pushq %r{{bp|bx|1[2-5]}}
; CHECK:           retq
; REMARK-DAG: 'exported' gets a private copy
define void @exported(ptr %to) #0 {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

; REMARK-DAG: 'replaceable' keeps saving callee-saved registers: another definition
define weak void @replaceable(ptr %to) #0 {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

; CHECK-LABEL: {{^}}caller:
; CHECK:         movq %rsi, {{.*}}Spill
; CHECK:         leaq [[BACK:.Lweft_back[0-9]+]](%rip), %r11
; CHECK-NEXT:    pushq %r11
; CHECK-NEXT:    .cfi_adjust_cfa_offset 8
; CHECK-NEXT:    jmp internal
; CHECK:         .cfi_adjust_cfa_offset -8
; CHECK-NEXT:    int3
; CHECK:       [[BACK]]:
; CHECK:         jmp exported.weft
; CHECK:         callq replaceable
; CHECK:         callq recursive
define void @caller(ptr %to, i64 %kept, i64 %also) #0 {
  call void @internal(ptr %to)
  call void @exported(ptr %to)
  call void @replaceable(ptr %to)
  call void @recursive(ptr %to, i1 true)
  call void (...) @use(i64 %also, i64 %kept)
  ret void
}

; REMARK-DAG: 'recursive' keeps call and return: it is recursive
define internal void @recursive(ptr %to, i1 %again) #0 {
  call void @internal(ptr %to)
  br i1 %again, label %deeper, label %exit
deeper:
  call void @recursive(ptr %to, i1 false)
  br label %exit
exit:
  ret void
}

define void @has_base_pointer(ptr %to, i64 %n) #0 {
  %aligned = alloca i8, align 64
  %dynamic = alloca i8, i64 %n
  call void @under_base_pointer(ptr %to)
  call void (...) @use(ptr %aligned, ptr %dynamic)
  ret void
}

; Neither of these makes its fast path save more than stock LLVM would.
; CHECK-LABEL: {{^}}waits:
; CHECK-NOT:     %r15
; CHECK:         callq exported{{(@PLT)?$}}
; REMARK-DAG: 'waits' keeps saving callee-saved registers: it may often return
define void @waits(ptr %to, ptr %empty) #0 {
entry:
  br label %test
test:
  %is = load i1, ptr %empty
  br i1 %is, label %wait, label %exit, !prof !2
wait:
  call void @exported(ptr %to)
  br label %test
exit:
  ret void
}

; CHECK-LABEL: {{^}}unlikely:
; CHECK-NOT:     %r15
; CHECK:         callq __weft_resume_with_v1
; REMARK-DAG: stays call-based because it is unlikely
define void @unlikely(ptr %to, i1 %rare) #0 {
  br i1 %rare, label %switch, label %exit, !prof !1
switch:
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  br label %exit
exit:
  ret void
}

; A state machine of tail calls must still run in constant stack.
; CHECK-LABEL: {{^}}tick:
; CHECK:         jmp tock # TAILCALL
; REMARK-DAG: 'tick' keeps saving callee-saved registers: it may be part of a loop of tail calls
define internal void @tick(ptr %to) #0 {
  call void @internal(ptr %to)
  tail call void @tock(ptr %to)
  ret void
}

define dso_local void @tock(ptr %to) #0 {
  call void @internal(ptr %to)
  tail call void @tick(ptr %to)
  ret void
}

; Private functions are compiled last, after their callers.
; CHECK-LABEL: {{^}}under_base_pointer:
; CHECK:         pushq %rbp
; CHECK:         pushq %rbx
; CHECK-NOT:     pushq
; CHECK:         jmpq *(%rdi)
define internal void @under_base_pointer(ptr %to) #0 {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

; CHECK-LABEL: {{^}}internal:
; CHECK-NOT:     pushq %r{{bx|1[2-5]}}
; CHECK:         jmpq *(%rdi)
; CHECK:         popq %r11
; CHECK-NEXT:    .cfi_remember_state
; CHECK-NEXT:    .cfi_def_cfa_offset 0
; CHECK-NEXT:    .cfi_register %rip, %r11
; CHECK:         jmpq *%r11
; REMARK-DAG: 'internal' saves no callee-saved registers
; REMARK-DAG: 'internal' is entered and left by jumps
define internal void @internal(ptr %to) #0 {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

attributes #0 = { uwtable }

!llvm.module.flags = !{!0}
!0 = !{i32 8, !"other-flag", i32 1}
!1 = !{!"branch_weights", i32 1, i32 2000}
!2 = !{!"branch_weights", i32 1, i32 1}

; Another object's copy of a table of labels would lead into that one's body.
; REMARK-DAG: 'computed_goto' keeps saving callee-saved registers: it defines labels
; REMARK-DAG: 'counted' keeps saving callee-saved registers: it uses data that the linker may discard
$counted = comdat any
@counter = private global i8 0, comdat($counted)
@labels = linkonce_odr global ptr blockaddress(@computed_goto, %label)

define linkonce_odr void @computed_goto(ptr %to) #0 {
  call void @internal(ptr %to)
  %next = load volatile ptr, ptr @labels
  indirectbr ptr %next, [label %label]
label:
  ret void
}

define linkonce_odr void @counted(ptr %to) #0 comdat {
  store i8 1, ptr @counter
  call void @internal(ptr %to)
  ret void
}

; No other copy of this group will be linked, as its key is local.
; REMARK-DAG: 'after_lto' gets a private copy
$table = comdat any
@table = internal global i8 0, comdat

define dso_local void @after_lto(ptr %to) #0 {
  store i8 1, ptr @table
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

define void @calls_inline_functions(ptr %to) #0 {
  call void @after_lto(ptr %to)
  call void @internal(ptr %to)
  call void @computed_goto(ptr %to)
  call void @counted(ptr %to)
  ret void
}
