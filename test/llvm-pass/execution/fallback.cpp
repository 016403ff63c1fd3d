// Where a switch cannot be made in place, it stays a call and a remark says why.
// DEFINE: %{try} = %cxx -O2 -Rpass-missed=weft %s -o %t
// RUN: %if x86_64 %{ %{try} -mretpoline 2>&1 | FileCheck --check-prefix=HARDENED %s && %t %}
// RUN: %if !x86_64 %{ %{try} -ffixed-x20 2>&1 | FileCheck --check-prefix=RESERVED %s && %run %t %}
// RESERVED: stays call-based because a callee-saved register is reserved
// RUN: %if x86_64 %{ %{try} -mcmodel=large 2>&1 | FileCheck --check-prefix=LARGE %s && %t %}
// RUN: %{try} -femulated-tls 2>&1 | grep 'call-based because thread-local storage is emulated' && %run %t
// RUN: %if native %{ weft-clang++ -std=c++20 -I%S/../../support -O2 -fembed-bitcode %s -o %t 2>&1 | grep 'call-based, because .* -fembed-bitcode' && %t %}
// RUN: %if riscv64 %{ %{try} -ffixed-x6 2>&1 | grep 'call-based because t1 is reserved' && %run %t %}
// RUN: %if x86_64 %{ %{try} -masm=intel -fno-integrated-as -fweft-migrate 2>&1 | grep 'call-based because an external assembler' && %t %}
// HARDENED: stays call-based because the function is hardened
// LARGE: stays call-based because the large code model
//
// Bitcode that meets no Weft pass in the code generator is still correct.
// RUN: %cxx -O2 -c -emit-llvm %s -o %t.bc
// RUN: llc -relocation-model=pic -filetype=obj %t.bc -o %t.o
// RUN: %cxx -w %t.o -o %t && %run %t

#include "check.hpp"

int main() {
  int turns = 0;
  fiber_context f([](fiber_context&& caller) {
    for (int i = 0; i != 4; ++i)
      test::resume(caller);
    return std::move(caller);
  });
  while (f)
    f = std::move(f).resume_with([&](fiber_context&& caller) {
      ++turns;
      return std::move(caller);
    });
  CHECK(turns == 5);
}
