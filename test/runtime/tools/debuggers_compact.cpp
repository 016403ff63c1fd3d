// A compact fiber has no frames, but the debugger says where it waits.
// REQUIRES: native
// RUN: %cxx -O2 -g %s -o %t
// RUN: gdb -nx -q -batch -iex 'source %root/runtime/debugger/weft_gdb.py' \
// RUN:   -ex 'break inspect' -ex run \
// RUN:   -ex 'weft bt waiting' -ex 'weft bt fresh' -ex 'print waiting' \
// RUN:   -ex 'weft select waiting' -ex continue %t 2>&1 | FileCheck %s
// RUN: lldb -b -x -o 'command script import %root/runtime/debugger/weft_lldb.py' \
// RUN:   -o 'b inspect' -o run -o 'weft bt waiting' -o 'weft bt fresh' %t 2>&1 \
// RUN:   | FileCheck %s --check-prefix=LLDB
//
// While it runs, the locals in its block can be read.
// RUN: gdb -nx -q -batch -ex 'break greet' -ex run -ex up -ex 'print name' \
// RUN:   -ex continue -ex up -ex 'print name' %t 2>&1 | grep '= "weft"' | count 2
//
// The end of a compact fiber is not that of the one that `next` is stepping.
// RUN: gdb -nx -q -batch -iex 'source %root/runtime/debugger/weft_gdb.py' \
// RUN:   -ex 'break end_another' -ex run -ex next -ex next %t 2>&1 \
// RUN:   | FileCheck %s --check-prefix=NEXT --implicit-check-not='has ended'

#include <weft/stack.hpp>

std::fiber_context waiting, fresh;

[[gnu::noinline]] void inspect() { asm volatile("" ::: "memory"); }

[[gnu::noinline]] void mark() { asm volatile("nop" ::: "memory"); }
[[gnu::noinline]] void end_waiting() { std::move(waiting).resume(); }

[[gnu::noinline]] void end_another() {
  end_waiting();
  // NEXT: {{^}}[[@LINE+1]]{{.*}}mark();
  mark();
  mark();
}

[[gnu::noinline]] void greet(const char* name) {
  asm volatile("" ::"r"(name) : "memory");
}

void greet_twice() {
  weft::make_fiber(weft::compact,
                   [](std::fiber_context&& caller) {
                     char name[] = "weft";
                     greet(name);
                     caller = std::move(caller).resume();
                     greet(name);
                     return std::move(caller);
                   })
      .resume()
      .resume();
}

// LLDB: Compact. It waits in {{.*}}debuggers_compact.cpp:[[@LINE+9]]
// LLDB: Not started. It will run
// CHECK: Compact. It waits in {{.*}}debuggers_compact.cpp:[[@LINE+7]]
// CHECK: Not started. It will run
// CHECK: (suspended in {{.*}}debuggers_compact.cpp:[[@LINE+5]])
// CHECK: waiting is compact, so it has no frames.
// CHECK: exited normally
int main() {
  const auto entry = [](std::fiber_context&& caller) {
    caller = std::move(caller).resume();
    return std::move(caller);
  };
  waiting = weft::make_fiber(weft::compact, entry).resume();
  fresh = weft::make_fiber(weft::compact, entry);
  inspect();
  weft::make_fiber(weft::fixedsize(65536), [](std::fiber_context&& caller) {
    end_another();
    return std::move(caller);
  }).resume();
  std::move(fresh).resume().resume();
  greet_twice();
}
