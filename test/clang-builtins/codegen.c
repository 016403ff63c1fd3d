// The builtin is a call of the call-based switch, in C as in C++.
// RUN: weft-clang++ -x c -S -emit-llvm %s -o - | FileCheck %s
// RUN: weft-clang++ -x c++ -S -emit-llvm %s -o - | FileCheck %s
// RUN: weft-clang++ -x c -S -emit-llvm -fweft-fenv %s -o - | FileCheck %s --check-prefix=FENV

// The result goes straight into the caller's slot, and must not get lost.
// CHECK:      %[[SLOT:.*]] = alloca %struct.__fiber_transfer
// CHECK:      %[[PAIR:.*]] = call { ptr, ptr } @__weft_resume_with_v1(
// CHECK-NEXT: getelementptr {{.*}} %[[SLOT]],
// CHECK:      load { ptr, ptr }, ptr %[[SLOT]]
// FENV:       call { ptr, ptr } @__weft_resume_with_fenv_v1(
struct __fiber_transfer pass(void* target, void* data) {
  return __builtin_fiber_resume_with(target, data, 0);
}
