; A library's switch is reported where its function is used. That may be in a
; block that is deleted before the module's remarks are printed.
; REQUIRES: x86_64
; RUN: %llc -mtriple=x86_64-linux-gnu -pass-remarks=weft -pass-remarks-output=%t.yaml \
; RUN:   %s -o /dev/null 2>&1 | FileCheck %s
; RUN: FileCheck %s --check-prefix=YAML < %t.yaml

; CHECK: fiber switch lowered in place
; YAML: Name: InPlace
; YAML-NEXT: Function: user

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)

define internal void @library(ptr %to) alwaysinline {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

define void @user(ptr %to) {
  ret void
deleted:
  call void @library(ptr %to)
  ret void
}
