// -fweft-fenv and -fweft-migrate apply to C.
// RUN: %cc -O2 -fweft-fenv -fweft-migrate -fweft-checks -fweft-switch=call %s -lm -o %t && %run %t
// RUN: %cc -O2 -fweft-fenv -fweft-migrate %s -lm -o %t && %run %t
// RUN: %if native %{ %cc -O2 -fweft-migrate %s -lm -o %t && not %run %t 2>&1 | grep 'failed: fegetround' %}
// RUN: %if native %{ %cc -fweft-fenv %s -lm -o %t && not --crash %run %t 2>&1 | grep 'belongs to another thread' %}

#include "check.h"

#include <fenv.h>
#include <pthread.h>
#include <weft/context.h>

static char stack[1 << 16];
static void *fiber, *home;
static _Thread_local int turns;

static void count_turns(void* from, void* data) {
  (void)from, (void)data;
  fesetround(FE_UPWARD);
  for (;;) {
    ++*(volatile int*)&turns;
    weft_context_swap(&fiber, home);
    CHECK(fegetround() == FE_UPWARD);
  }
}

static void* take_two_turns(void* unused) {
  for (int turn = 1; turn <= 2; ++turn) {
    weft_context_swap(&home, fiber);
    CHECK(fegetround() == FE_TONEAREST);
    CHECK(turns == turn);
  }
  return unused;
}

int main(void) {
  fiber = weft_context_make(stack, sizeof stack, count_turns);
  take_two_turns(NULL);
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, take_two_turns, NULL) == 0);
  pthread_join(thread, NULL);
  CHECK(turns == 2);
}
