// An unwinder reaches the outermost frame from any instruction. On x86-64 the
// trap flag visits each one. Elsewhere a timer samples them, and the variable
// lets the emulator deliver its signal between any two.
// RUN: %cc -O2 %s -Wl,-z,now -o %t && env QEMU_SINGLESTEP=1 %run %t
// RUN: %cc -O2 -fweft-switch=call %s -Wl,-z,now -o %t && env QEMU_SINGLESTEP=1 %run %t

#define _GNU_SOURCE
#include "check.h"

#include <signal.h>
#include <stdint.h>
#include <sys/time.h>
#include <ucontext.h>
#include <unwind.h>
#include <weft/context.h>

static char stack[1 << 16];
static void *fiber, *home;
static uintptr_t thread_root, fiber_root;
static volatile int on_thread, on_fiber;

static _Unwind_Reason_Code note(struct _Unwind_Context* frame, void* last) {
  if (_Unwind_GetIP(frame) != 0)
    *(uintptr_t*)last = _Unwind_GetRegionStart(frame);
  return _URC_NO_REASON;
}

static uintptr_t outermost_function(void) {
  uintptr_t last = 0;
  CHECK(_Unwind_Backtrace(note, &last) == _URC_END_OF_STACK);
  return last;
}

static int is_done(void) { return on_thread > 300 && on_fiber > 300; }

static void step(void* context) {
#ifdef __x86_64__
  const greg_t trap_flag = 0x100;
  greg_t* const flags = &((ucontext_t*)context)->uc_mcontext.gregs[REG_EFL];
  *flags = is_done() ? *flags & ~trap_flag : *flags | trap_flag;
#else
  (void)context;
  const struct itimerval soon = {.it_value.tv_usec = is_done() ? 0 : 300};
  setitimer(ITIMER_REAL, &soon, NULL);
#endif
}

static void on_signal(int signal, siginfo_t* info, void* context) {
  (void)signal, (void)info;
  const uintptr_t root = outermost_function();
  CHECK(root == thread_root || root == fiber_root);
  ++*(root == fiber_root ? &on_fiber : &on_thread);
  step(context);
}

static void switches(void* from, void* data) {
  if (fiber_root == 0)
    fiber_root = outermost_function();
  for (;;)
    from = weft_context_switch(from, data).from;
}

static void swaps(void* from, void* data) {
  (void)from, (void)data;
  for (;;)
    weft_context_swap(&fiber, home);
}

static void live(void) {
  fiber = weft_context_make(stack, sizeof stack, switches);
  for (int i = 0; i != 3; ++i)
    fiber = weft_context_switch(fiber, NULL).from;
  fiber = weft_context_make(stack, sizeof stack, swaps);
  for (int i = 0; i != 3; ++i)
    weft_context_swap(&home, fiber);
  weft_context_release(stack, sizeof stack);
}

int main(void) {
  thread_root = outermost_function();
  live();
  struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO};
  // Or the timer could interrupt the first handler's return, which is not ours.
  sigaddset(&action.sa_mask, SIGALRM);
  sigaction(SIGTRAP, &action, NULL);
  sigaction(SIGALRM, &action, NULL);
  raise(SIGTRAP);
  while (!is_done())
    live();
}
