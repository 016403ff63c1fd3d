; One switch, after each pass.
; RUN: %llc -O2 -stop-after=weft-lower %s -o - | FileCheck %s --check-prefix=IR
; RUN: %llc -O2 -stop-after=weft-clobber %s -o - | FileCheck %s --check-prefix=CLOBBER
; RUN: %llc -O2 -stop-after=weft-expand %s -o - | FileCheck %s --check-prefix=EXPAND
; RUN: %llc -O2 %s -o - | FileCheck %s --check-prefix=ASM
; RUN: %llc -O0 %s -o - | FileCheck %s --check-prefix=ASM
;
; A module need not name its target.
; RUN: sed '/^target triple/d' %s | %llc -O2 -o /dev/null

target triple = "x86_64-unknown-linux-gnu"

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)

; IR-LABEL:  @in_tail_position(
; IR:        %weft.record = alloca [6 x i64]
; IR:        @llvm.threadlocal.address.p0(ptr @__weft_thread_v1)
; IR:      weft.fast:
; IR:        notail call void @weft.anchor.0(ptr %weft.record)
; IR-NEXT:   notail call void @weft.prepare.0(ptr %weft.record)
; IR-NEXT:   notail call { ptr, ptr } @weft.jump.0(ptr %weft.record, ptr %data, ptr %to)
; IR:      weft.slow:
; IR-NEXT:   @__weft_suspend_v1(ptr %to, ptr %data, ptr %weft.record, ptr %weft.record)
; IR:      weft.inject:
; IR:        call { ptr, ptr } %

; CLOBBER-LABEL: name: in_tail_position
; CLOBBER:      MOV64mr %{{[0-9]+}}, 1, $noreg, 8, $noreg, $rsp
; CLOBBER:      [[LABEL:%[0-9]+]]:gr64 = LEA64r $rip, 1, $noreg, <mcsymbol [[RESUME:.*]]>, $noreg
; CLOBBER-NEXT: MOV64mr %{{[0-9]+}}, 1, $noreg, 0, $noreg, [[LABEL]]
; CLOBBER-NEXT: ADJCALLSTACKDOWN64
; CLOBBER:      CALL64pcrel32 @weft.jump.0, CustomRegMask($esp,$hsp,$rsp,$sp,$sph,$spl),
; CLOBBER-SAME:   implicit $rax, implicit $rdx, implicit $rdi,
; CLOBBER-SAME:   post-instr-symbol <mcsymbol [[RESUME]]>

; EXPAND-LABEL: name: in_tail_position
; EXPAND:       JMP64m $rdi, 1, $noreg, 0, $noreg
; EXPAND-NEXT:  {{^ *$}}
; EXPAND-NEXT:  machine-block-address-taken
; EXPAND:       liveins: $rax, $rdi, $rdx
; EXPAND:       ANNOTATION_LABEL

; ASM-LABEL: in_tail_position:
; ASM-NOT:     call
; ASM:         leaq [[RESUME:.Lweft_resume[0-9]+]](%rip)
; ASM-NOT:     call
; ASM:         jmpq *(%rdi)
; ASM:       [[RESUME]]:
; ASM-NEXT:    .cfi_remember_state
; ASM-NEXT:    .cfi_escape 0x0f, {{0x0[56]}}, 0x75, 0x08, 0x06, 0x23,
; ASM-NEXT:    leaq {{(-[0-9]+)?}}(%rdi), %rsp
; ASM-NEXT:    .cfi_restore_state
define { ptr, ptr } @in_tail_position(ptr %to, ptr %data) {
  %r = tail call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr %data, ptr null)
  ret { ptr, ptr } %r
}

; IR-LABEL:  @call_based(
; IR-NEXT:     @__weft_resume_with_v1
; ASM-LABEL: call_based:
; ASM-NOT:     jmpq
; ASM:         callq __weft_resume_with_v1
define void @call_based(ptr %to) {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null) "weft-switch"="call"
  ret void
}
