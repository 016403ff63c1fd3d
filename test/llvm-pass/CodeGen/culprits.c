// A lost optimisation has one remark with a cure, at its cause.
// RUN: %cxx -std=c23 -xc -O2 -c %s -o %t -Rpass-missed=weft -fno-caret-diagnostics 2>&1 \
// RUN:   | FileCheck %s --implicit-check-not=usually_suspends
// RUN: %cxx -std=c23 -xc -O2 -c %s -o %t -Rpass=weft -DHINT=weft::usually_suspends 2>&1 \
// RUN:   | FileCheck %s --check-prefix=CURED

#ifndef HINT
#define HINT weft::can_suspend
#endif

extern void* other;
extern int is_ready, turns;
[[HINT]] void elsewhere(void);

// CURED-DAG: 'waits' saves no callee-saved registers
[[HINT, gnu::noinline]] static void waits(void) {
  // CHECK-DAG: :[[#@LINE+1]]:{{.*}} 'waits' keeps saving {{.*}} by this branch; if that is rare, mark it {{..}}unlikely]] or the function {{..}}weft::usually_suspends]]
  if (is_ready)
    return;
  other = __builtin_fiber_resume_with(other, nullptr, nullptr).from;
}

// CURED-DAG: 'inherits' saves no callee-saved registers
[[gnu::noinline]] static void inherits(void) {
  // CHECK-DAG: :[[#@LINE+1]]:{{.*}} 'inherits' keeps saving {{.*}} as 'waits' may
  waits();
  ++turns;
}

// CURED-DAG: 'calls_out' saves no callee-saved registers
[[gnu::noinline]] static void calls_out(void) {
  // CHECK-DAG: :[[#@LINE+1]]:{{.*}} 'calls_out' keeps saving {{.*}} the body of 'elsewhere' is out of sight; declare that {{..}}weft::usually_suspends]] if it does, or use -flto
  elsewhere();
  ++turns;
}

// Nothing is lost here.
void cold(void) {
  if (__builtin_expect(is_ready, 0))
    other = __builtin_fiber_resume_with(other, nullptr, nullptr).from;
}

[[noreturn]] void task(void) {
  for (;;) {
    inherits();
    calls_out();
  }
}
