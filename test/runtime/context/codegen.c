// A swap stores its handle and jumps, with no call on the way.
// RUN: %cc -O2 -S %s -o - | FileCheck %s --check-prefixes=CHECK,%arch
// RUN: %if native %{ %cc -O2 -E %s -o %t.i && %cc -O2 -S %t.i -o - | FileCheck %s --check-prefixes=CHECK,%arch %}
// RUN: %cc -O2 -S -fPIC -Rpass=weft %s -o /dev/null 2>&1 | FileCheck %s --check-prefix=REMARK
// RUN: %if native %{ %cxx -O2 -S -fPIC -Rpass=weft -x c++ %s -o /dev/null 2>&1 | FileCheck %s --check-prefix=REMARK %}
// RUN: %if native %{ %cc -O2 -S -fweft-switch=call %s -o - | grep __weft_swap_v1 %}

#include <weft/context.h>

// CHECK-NOT:   weft_detail
// CHECK-LABEL: yield:
// CHECK-NOT:   {{^[[:blank:]]+(callq?|blr?|jalr)[[:blank:]]}}
// x86_64:      jmpq *(%rdi)
// aarch64:     br x
// riscv64:     jr {{[at]}}
// CHECK-NOT:   weft_detail
void yield(void** save, void* target) {
  // REMARK: codegen.c:[[@LINE+2]]:{{.*}} runs before the jump
  // REMARK: codegen.c:[[@LINE+1]]:{{.*}} lowered in place, keeping 0 live
  weft_context_swap(save, target);
}
