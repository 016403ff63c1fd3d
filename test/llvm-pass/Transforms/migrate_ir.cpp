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

[[gnu::const]] long self();

// CHECK-LABEL: @asks_once(
// CHECK:         @self()
// CHECK-NOT:     @self()
// CHECK:         ret
long asks_once(bool flag) {
  const long first = self();
  if (flag)
    promised();
  return first * self();
}

// CHECK-LABEL: @asks_again(
// CHECK:         @self()
// CHECK-NEXT:    @opaque()
// CHECK-NEXT:    @self()
long asks_again() {
  const long first = self();
  opaque();
  return first * self();
}
}
