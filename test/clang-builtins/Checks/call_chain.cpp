// The notes give the shortest chain of calls, whatever -O and -g say.
// RUN: not %cxx -c %s -o %t.o -fno-caret-diagnostics 2> %t.O0
// RUN: not %cxx -c %s -o %t.o -fno-caret-diagnostics -O3 -g 2> %t.O3
// RUN: diff %t.O0 %t.O3 && FileCheck %s < %t.O0
// RUN: echo '[[weft::can_suspend]] int x;' | not %cxx -fsyntax-only -x c++ - 2>&1 | grep 'applies only to functions'
// Wrong on purpose.

#include <fiber_context>

static_assert(__has_cpp_attribute(weft::no_suspend));
std::fiber_context other;

// CHECK:      :[[#@LINE+7]]:{{.*}} error: 'handler' is declared {{.*}} through 'lock'
// CHECK-NEXT: :[[#@LINE+5]]:{{.*}} note: 'lock' calls 'yield' here
// CHECK-NEXT: :[[#@LINE+2]]:{{.*}} note: 'yield' calls 'std::fiber_context::resume' here
// CHECK-NEXT: note: 'std::fiber_context::resume' switches fibers
void yield() { other = std::move(other).resume(); }
void detour() { yield(); }
void lock() { detour(), yield(); }
[[weft::no_suspend]] void handler() { lock(); }
