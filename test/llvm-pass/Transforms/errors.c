// A branch to an error code does not count against a function that suspends.
// RUN: %cxx -std=c23 -xc -O2 -c %s -o %t -Rpass=weft -Rpass-missed=weft 2>&1 \
// RUN:   | FileCheck %s

#include <errno.h>

extern void* other;
extern int is_closed, is_cancelled, is_ready;
int check(void);

[[gnu::always_inline]] static inline void yield(void) {
  other = __builtin_fiber_resume_with(other, nullptr, nullptr).from;
}

// CHECK-DAG: 'negative' saves no callee-saved registers
[[gnu::noinline]] static int negative(int descriptor) {
  if (descriptor > 1023)
    return -EBADF;
  if (is_closed == descriptor)
    return -EPIPE;
  yield();
  return descriptor;
}

// CHECK-DAG: 'positive' saves no callee-saved registers
[[gnu::noinline]] static int positive(void) {
  if (is_cancelled)
    return ECANCELED;
  yield();
  return 0;
}

// CHECK-DAG: 'by_state' saves no callee-saved registers
[[gnu::noinline]] static int by_state(void) {
  switch (is_closed) {
  case 1:
    return -EPIPE;
  case 2:
    return -EBADF;
  case 3:
    return -EINTR;
  }
  yield();
  return 0;
}

// CHECK-DAG: 'through_errno' saves no callee-saved registers
[[gnu::noinline]] static void* through_errno(void) {
  if (is_closed) {
    errno = EPIPE;
    return nullptr;
  }
  yield();
  return other;
}

// CHECK-DAG: 'passed_on' saves no callee-saved registers
[[gnu::noinline]] static int passed_on(void) {
  const int status = check();
  if (status < 0)
    return status;
  yield();
  return 1;
}

// CHECK-DAG: 'fast_path' keeps saving callee-saved registers
[[gnu::noinline]] static int fast_path(void) {
  if (is_ready)
    return 0;
  yield();
  return is_closed;
}

// CHECK-DAG: 'truth' keeps saving callee-saved registers
[[gnu::noinline]] static int truth(void) {
  if (is_ready)
    return 1;
  yield();
  return 0;
}

// CHECK-DAG: 'enumerator' saves no callee-saved registers
[[gnu::noinline]] static int enumerator(void) {
  if (is_closed)
    return 1;
  if (check())
    return 2;
  yield();
  return 0;
}

// CHECK-DAG: switch stays call-based because it is unlikely
[[gnu::noinline]] static int told_otherwise(void) {
  if (__builtin_expect(is_closed, 1))
    return -EAGAIN;
  yield();
  return 0;
}

[[noreturn]] void task(int descriptor, long* sum) {
  for (;;)
    *sum += negative(descriptor) + positive() + by_state() + !through_errno() +
            passed_on() + fast_path() + truth() + enumerator() +
            told_otherwise();
}
