// Many hoisted switches share a record, or LLVM would take quadratic time.
// RUN: %cxx -O2 -S -emit-llvm %s -o - | FileCheck %s

static __fiber_transfer stores(void* from, void* slot) {
  *static_cast<void**>(slot) = from;
  return {};
}

// CHECK:          alloca
// CHECK-NOT:      alloca
// CHECK-COUNT-40: call {{.*}} @__weft_suspend_v1
void many(void* to, void* slot) {
#pragma unroll
  for (int i = 0; i != 40; ++i)
    to = __builtin_fiber_resume_with(to, slot, stores).data;
}
