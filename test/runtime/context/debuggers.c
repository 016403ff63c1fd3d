// Debuggers show running and suspended contexts, and none that is over.
// Skipped under an emulator, which they cannot attach to.
// REQUIRES: native
// RUN: %cc -g -O2 -fweft-checks %s -o %t
// RUN: gdb -nx -batch -iex 'source %root/runtime/debugger/weft_gdb.py' -ex 'break stop_here' -ex run \
// RUN:   -ex bt -ex 'weft bt handles[0]' -ex 'weft bt handles[3]' -ex 'weft bt &last' \
// RUN:   -ex 'weft bt first' -ex 'weft list' %t > %t.out 2>&1
// RUN: FileCheck %s --check-prefixes=CHECK,GDB --implicit-check-not='??' --implicit-check-not=corrupt < %t.out
// RUN: grep ^Fiber %t.out | count 2
// RUN: lldb -b -x -o 'command script import %root/runtime/debugger/weft_lldb.py' -o 'b stop_here' -o run \
// RUN:   -o bt -o 'weft bt handles[0]' -o 'weft bt handles[3]' -o 'weft bt &last' \
// RUN:   -o 'weft bt first' %t > %t.lldb 2>&1 || true
// RUN: FileCheck %s < %t.lldb
//
// CHECK:      #1{{.*}}stops
// CHECK-NEXT: #2{{.*}}weft_start
// CHECK-NOT:  #3
// CHECK:      #0{{.*}}waits
// CHECK-NEXT: #1{{.*}}weft_start
// CHECK-NOT:  #2
// CHECK:      Not started. It will run waits
// CHECK:      #0{{.*}}waits
// CHECK:      first is running
// GDB:        Fiber 1:
// GDB-DAG:    #0 {{.*}}waits
// GDB-DAG:    #0 {{.*}}main

#include <weft/context.h>

static char stacks[4][1 << 16];
void *handles[4], *home, *first;
weft_transfer last;

__attribute__((noinline)) void stop_here(void) { __asm__ volatile(""); }

static void waits(void* from, void* data) {
  for (;;)
    from = weft_context_switch(from, data).from;
}

static void stops(void* from, void* data) {
  stop_here();
  weft_context_switch(from, data);
}

int main(void) {
  for (int i = 0; i != 4; ++i)
    handles[i] = weft_context_make(stacks[i], sizeof stacks[i], waits);
  for (int turn = 0; turn != 6; ++turn)
    handles[turn % 3] = weft_context_switch(handles[turn % 3], NULL).from;
  weft_context_release(stacks[1], sizeof stacks[1]);
  last = weft_context_switch(handles[0], NULL);
  handles[0] = last.from;
  first = weft_context_make(stacks[2], sizeof stacks[2], stops);
  weft_context_swap(&home, first);
}
