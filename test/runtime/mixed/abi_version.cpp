// An object for another version of the switch ABI fails to link, even if all
// its switches are in place.
// RUN: %cxx -O2 -S %s -o - | sed 's/_v1\b/_v0/g' > %t.s
// RUN: not %cxx %t.s -o %t 2>&1 | FileCheck %s
// CHECK: undefined {{.*}}__weft_{{.*}}_v0

#include <fiber_context>

std::fiber_context other;

int main() { other = std::move(other).resume(); }
