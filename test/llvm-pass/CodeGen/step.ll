; A compact fiber's step saves only the frame and base pointers, as the runtime
; keeps nothing else in a register. It has its block in the base pointer.
; RUN: %llc -O2 -mtriple=x86_64-linux-gnu %s -o - | FileCheck %s -DBASE=%%rbx \
; RUN:   -DOTHER=%%r12 -DSAVE=pushq
; RUN: %llc -O2 -mtriple=aarch64-linux-gnu %s -o - | FileCheck %s -DBASE=x19 \
; RUN:   -DOTHER=x20 -DSAVE=st
; RUN: %llc -O2 -mtriple=riscv64-linux-gnu %s -o - | FileCheck %s -DBASE=s1, \
; RUN:   -DOTHER=s2, -DSAVE=sd

declare void @create(ptr)
declare void @use(i64)

define void @make() {
  call void @create(ptr @step)
  ret void
}

; It holds as many values across a call as there are registers to hold them.
; CHECK-LABEL: {{^}}step:
; CHECK-NOT:     [[SAVE]]{{.*}}[[OTHER]]
; CHECK:         [[SAVE]]{{.*}}[[BASE]]
; CHECK-NOT:     [[SAVE]]{{.*}}[[OTHER]]
; CHECK:         step.cold
define internal void @step(ptr %block) "weft-step" nounwind {
  %kept = load volatile [12 x i64], ptr %block
  call void @step.cold(ptr %block)
  store volatile [12 x i64] %kept, ptr %block
  ret void
}

; LLVM gives an outlined part the attributes of the whole.
; CHECK-LABEL: {{^}}step.cold:
; CHECK:         [[SAVE]]{{.*}}[[OTHER]]
; CHECK:         use
define internal void @step.cold(ptr %block) "weft-step" nounwind {
  %kept = load volatile [12 x i64], ptr %block
  call void @use(i64 0)
  store volatile [12 x i64] %kept, ptr %block
  ret void
}
