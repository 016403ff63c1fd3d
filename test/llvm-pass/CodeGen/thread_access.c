// Under -fweft-migrate an executable reads its thread pointer inline, and again
// after each call that may suspend. A library keeps the accessor.
// DEFINE: %{asm} = %cxx -std=c23 -xc -O2 -fweft-migrate -S %s -o -
// DEFINE: %{check} = FileCheck %s --implicit-check-not=this_thread
// RUN: %{asm} --target=x86_64-linux-gnu | %{check} --check-prefixes=CHECK,X86
// RUN: %{asm} --target=aarch64-linux-gnu | %{check} --check-prefixes=CHECK,A64
// RUN: %{asm} --target=riscv64-linux-gnu | %{check} --check-prefixes=CHECK,RV
// RUN: %{asm} -fPIC | FileCheck %s --check-prefix=LIBRARY
// LIBRARY-COUNT-2: {{(call.?|bl) weft.this_thread.counter}}

extern thread_local int counter;
void opaque(void);

// CHECK-LABEL: {{^}}twice:
// X86:           movq %fs:0, [[POINTER:%r..]]
// X86-NEXT:      addq counter@GOTTPOFF(%rip), [[POINTER]]
// A64:           mrs {{.*}}, TPIDR_EL0
// RV:            add {{.*}}, tp
// CHECK:         opaque
// X86:           movq %fs:0,
// A64:           mrs {{.*}}, TPIDR_EL0
// RV:            add {{.*}}, tp
void twice(void) {
  ++counter;
  opaque();
  ++counter;
}

extern thread_local int digit __asm__("1st"), marks __asm__("a\"b\\c$d");

// CHECK-LABEL: {{^}}odd_names:
// CHECK:         1st
// CHECK:         "a\"b\\c$d"
int odd_names(void) {
  digit = 1;
  opaque();
  return marks;
}
