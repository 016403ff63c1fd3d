; What looks as if it cannot suspend, and can.
; RUN: %opt -passes=weft-can-suspend %s | FileCheck %s

declare void @yield() "can-suspend"
declare void @opaque()
declare void @promised() "weft-no-suspend"
declare void @leaf() nocallback

; CHECK: @proved() [[CANNOT:#[0-9]+]] {
define dso_local void @proved() {
  call ptr @llvm.stacksave()
  call void @promised()
  ret void
}

; CHECK: @through_alias() [[CANNOT]] {
@fixed = internal alias void (), ptr @proved
define dso_local void @through_alias() {
  call void @fixed()
  ret void
}

; CHECK: @through_weak_alias() {
@default = weak dso_local alias void (), ptr @proved
define dso_local void @through_weak_alias() {
  call void @default()
  ret void
}

; CHECK: @resumes_coroutine(ptr %handle) {
define dso_local void @resumes_coroutine(ptr %handle) {
  call void @llvm.coro.resume(ptr %handle)
  ret void
}

; CHECK: @destroys_coroutine(ptr %handle) {
define dso_local void @destroys_coroutine(ptr %handle) {
  call void @llvm.coro.destroy(ptr %handle)
  ret void
}

; CHECK: @calls_leaf() {
define dso_local void @calls_leaf() {
  call void @leaf()
  ret void
}

; CHECK: @preemptible() {
define void @preemptible() {
  ret void
}

; CHECK: @one_copy_of_many() {
define linkonce_odr dso_local void @one_copy_of_many() {
  ret void
}

; CHECK: @outdated() {
define dso_local void @outdated() "cannot-suspend" {
  call void @opaque()
  ret void
}

; CHECK: @hooked() [[HOOKED:#[0-9]+]] {
define dso_local void @hooked() "instrument-function-exit-inlined"="hook" {
  ret void
}

; CHECK-DAG: attributes [[CANNOT]] = { "cannot-suspend" }
; CHECK-DAG: attributes [[HOOKED]] = { "instrument-function-exit-inlined"="hook" }

!llvm.module.flags = !{!0}
!0 = !{i32 8, !"PIC Level", i32 2}
