; RUN: %llc -O2 -mtriple=x86_64-linux-gnu %s -o - | FileCheck %s --check-prefixes=CHECK,X86
; RUN: %llc -O2 -mtriple=aarch64-linux-gnu %s -o - | FileCheck %s --check-prefixes=CHECK,A64
; RUN: %llc -O2 -mtriple=riscv64-linux-gnu %s -o - | FileCheck %s --check-prefixes=CHECK,RV

declare void @use(ptr)
declare void @use2(ptr, i64)

; CHECK-LABEL: {{^}}small:
; CHECK-NOT:     APP
define void @small() uwtable {
  %local = alloca [16000 x i8]
  call void @use(ptr %local)
  ret void
}

; The comparison comes before the first step, and unwinders can follow.
; CHECK-LABEL: {{^}}large:
; CHECK:         APP
; CHECK:         .cfi_def_cfa_offset
; CHECK:         .cfi_def_cfa_register
; X86:           jmp
; X86:           subq $16384, %rsp
; X86-NEXT:      cmpb $0, (%rsp)
; A64:           cbz x17
; A64:           sub sp, sp, #4, lsl #12
; A64-NEXT:      ldr xzr, [sp]
; RV:            blt sp, t1
; RV:            sub sp, sp, t2
; RV-NEXT:       ld zero, 0(sp)
; CHECK:         NO_APP
define void @large() uwtable {
  %local = alloca [100000 x i8]
  call void @use(ptr %local)
  ret void
}

; Shrink-wrapping has put the prologue between a comparison and its use.
; CHECK-LABEL: {{^}}flags:
; X86:           cmpq %rsi, %rdi
; X86:           pushfq
; X86:           popfq
; X86:           setl
define void @flags(i64 %a, i64 %b) uwtable {
  %local = alloca [100000 x i8]
  %same = icmp eq i64 %a, %b
  br i1 %same, label %exit, label %work
work:
  %less = icmp slt i64 %a, %b
  %word = zext i1 %less to i64
  call void @use2(ptr %local, i64 %word)
  br label %exit
exit:
  ret void
}

; CHECK-LABEL: {{^}}opted_out:
; CHECK-NOT:     APP
define void @opted_out() "weft-no-probes" {
  %local = alloca [100000 x i8]
  call void @use(ptr %local)
  ret void
}

; RUN: %llc -O2 -mtriple=x86_64-linux-gnu -stop-after=weft-probe-allocas %s -o - | FileCheck %s --check-prefix=IR
; IR-LABEL: @dynamic(
; IR:         icmp ugt i64 %{{.*}}, 16384
; IR:         call void @llvm.stackrestore.p0(ptr [[NEXT:%.*]])
; IR-NEXT:    load volatile i8, ptr [[NEXT]]
; IR:         %local = alloca i8, i64 %n
; IR-NEXT:    load volatile i8, ptr %local
define void @dynamic(i64 %n) {
  %local = alloca i8, i64 %n
  call void @use(ptr %local)
  ret void
}
