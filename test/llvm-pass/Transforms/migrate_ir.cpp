// Only a call that may suspend costs a fresh thread-local address.
// RUN: %cxx -O2 -fweft-migrate -S -emit-llvm %s -o - | FileCheck %s

extern "C" {
thread_local int counter;
void opaque();
[[weft::no_suspend]] void promised();

// CHECK-LABEL: @across_promised(
// CHECK:         @llvm.threadlocal.address
// CHECK-NOT:     {{threadlocal|this_thread}}
// CHECK:         ret void
void across_promised() {
  ++counter;
  promised();
  ++counter;
}

// CHECK-LABEL: @across_opaque(
// CHECK:         @weft.this_thread.counter()
// CHECK-NOT:     this_thread
// CHECK:         @opaque()
// CHECK-NEXT:    @weft.this_thread.counter()
void across_opaque() {
  across_promised();
  opaque();
  ++counter;
}
}
