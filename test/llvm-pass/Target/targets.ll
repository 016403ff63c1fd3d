; RUN: %llc -O2 -mtriple=aarch64-linux-gnu %s -o - | FileCheck %s --check-prefixes=A64,A64-OPT
; RUN: %llc -O0 -mtriple=aarch64-linux-gnu -global-isel %s -o - | FileCheck %s --check-prefix=A64
; RUN: %llc -O2 -mtriple=riscv64-linux-gnu -mattr=+d,+c -target-abi=lp64d %s -o - | FileCheck %s --check-prefix=RV
; RUN: %llc -O2 -mtriple=aarch64-linux-gnu -pass-remarks=weft %s -o /dev/null 2>&1 | FileCheck %s --check-prefix=REMARK
; RUN: %llc -O2 -mtriple=riscv64-linux-gnu -mattr=+d -target-abi=lp64d -pass-remarks=weft %s -o /dev/null 2>&1 | FileCheck %s --check-prefix=REMARK

declare [2 x i64] @__weft_resume_with_v1(ptr, ptr, ptr)
declare void @use(...)

; A64-LABEL: {{^}}exported:
; A64-DAG:     stp d15, d14
; A64-DAG:     stp x20, x19
; A64-NOT:     .space
; A64:         ldr x16, [x2]
; A64-NEXT:    br x16
; A64:       .Lweft_resume{{[0-9]+}}:
; A64-NEXT:    .cfi_remember_state
; A64-NEXT:    .cfi_escape 0x0f, {{.*}} 0x72, 0x08, 0x06
; A64-NEXT:    hint #36
; A64-NEXT:    {{mov|sub}} sp, x2
; RV-LABEL:  {{^}}exported:
; RV-DAG:      sd s11
; RV-DAG:      fsd fs11
; RV:          ld t1, 0(a2)
; RV-NEXT:     jr t1
; RV:          .cfi_escape 0x0f, {{.*}} 0x7c, 0x08, 0x06
; RV-NEXT:     addi sp, a2,
; REMARK: keeping 0 live values
define void @exported(ptr %to) "branch-target-enforcement" {
  call [2 x i64] @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

define internal void @signed(ptr %to) "sign-return-address"="all" {
  call [2 x i64] @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

; A64-OPT-LABEL: {{^}}caller:
; A64-OPT:         adr x30, .Lweft_back
; A64-OPT-NEXT:    b private
; A64-OPT:         bl signed
; RV-LABEL:      {{^}}caller:
; RV:              auipc ra, %pcrel_hi(.Lweft_back
; RV:              tail private
define void @caller(ptr %to, i64 %n, double %x) {
  call void @private(ptr %to, i64 %n, i64 %n, double %x)
  call void @signed(ptr %to)
  ret void
}

; A64-OPT-LABEL: {{^}}private:
; A64-OPT-NOT:     {{x19|d8}}
; A64-OPT:         br x16
; A64-OPT:         br x30
; RV-LABEL:      {{^}}private:
; RV-NOT:          {{s1|fs0}}
; RV:              jr t1
; RV:              mv t1, ra
; RV-NEXT:         jr t1
; REMARK: keeping 3 live values
define internal void @private(ptr %to, i64 %a, i64 %b, double %c) {
  call [2 x i64] @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  call void (...) @use(i64 %a, i64 %b, double %c)
  ret void
}
