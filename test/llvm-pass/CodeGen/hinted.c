// A function that is declared to suspend usually is entered and left by jumps,
// in every file that sees the declaration.
// DEFINE: %{asm} = %cxx -std=c23 -xc -O2 -S %s -o -
// RUN: %{asm} --target=x86_64-linux-gnu | FileCheck %s --check-prefixes=CHECK,X86
// RUN: %{asm} --target=aarch64-linux-gnu | FileCheck %s --check-prefixes=CHECK,A64
// RUN: %{asm} --target=riscv64-linux-gnu | FileCheck %s --check-prefixes=CHECK,RV
// RUN: %{asm} --target=x86_64-linux-gnu -fcf-protection | FileCheck %s --check-prefix=CALLS
// RUN: %{asm} --target=x86_64-linux-gnu -fno-weft-can-suspend | FileCheck %s --check-prefix=CALLS
// RUN: %{asm} --target=x86_64-linux-gnu -mllvm -enable-ipra | FileCheck %s --check-prefix=CALLS
// CALLS:     callq yield
// CALLS-NOT: %r11

[[weft::usually_suspends]] int yield(void);
[[weft::can_suspend]] int perhaps(void);
[[weft::usually_suspends]] int sleep_for(int ticks);

// CHECK-LABEL: {{^}}sleep_for:
// X86:           pushq %r11
// X86:           jmp yield
// X86:           callq perhaps
// X86-NOT:       retq
// X86:           notrack jmpq *%r11
// A64:           adr x30,
// A64:           b yield
// A64:           bl perhaps
// A64:           br x30
// RV:            tail yield
// RV:            call perhaps
// RV:            jr t2
int sleep_for(int ticks) {
  const int error = yield();
  return error + perhaps() + ticks;
}

// A hint may be wrong. This one clobbers so little that a caller that knew its
// body could keep a value in the register that the jumps use.
[[weft::usually_suspends, gnu::noinline]] static int never(int n) {
  return n + 1;
}
[[weft::usually_suspends]] int calls_never(int n) { return never(n) * n; }
