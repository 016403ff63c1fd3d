; ThinLTO may import a noinline function that usually suspends.
; RUN: %opt -passes=weft-export-odds %s -o %t.ll
; RUN: FileCheck %s --check-prefix=EXPORTED < %t.ll
;
; A linker without Weft's passes may reshape it, but does not inline it.
; RUN: opt -passes='cgscc(inline),tailcallelim' -S %t.ll | FileCheck %s
;
; With them it is as it was, also in the machine code of a fat object.
; DEFINE: %{restored} = FileCheck %s --check-prefixes=CHECK,RESTORED \
; DEFINE:   --implicit-check-not='call void @llvm.'
; RUN: %opt -passes='thinlto<O2>' %t.ll | %{restored}
; RUN: %opt -passes='fatlto-pre-link<O2;thinlto>' %s | %{restored}

target triple = "x86_64-unknown-linux-gnu"

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)
declare void @work(ptr)

define internal void @branches(ptr %to) {
  %is_null = icmp eq ptr %to, null
  br i1 %is_null, label %then, label %exit
then:
  call void @work(ptr %to)
  br label %exit
exit:
  ret void
}

; EXPORTED-NOT:  Function Attrs: noinline
; EXPORTED:      define void @yield(
; RESTORED:      Function Attrs: noinline
; RESTORED-NEXT: define void @yield(
define void @yield(ptr %to) noinline {
  call void @branches(ptr %to)
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

define void @must_tail(ptr %to) noinline {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  musttail call void @work(ptr %to)
  ret void
}

; EXPORTED:      Function Attrs: noinline sanitize_address
; EXPORTED-NEXT: define void @sanitized(
define void @sanitized(ptr %to) noinline sanitize_address {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

; CHECK-LABEL: define void @caller(
; CHECK:         call void @yield(
define void @caller(ptr %to) {
  call void @yield(ptr %to)
  ret void
}
