// Three fibers run the same lines. A debugger steps through those of number 1,
// whose stack lies between the others'.

#include <weft/context.h>

enum { count = 3 };
static char stacks[count][1 << 16];
static void *handles[count + 1], *unused;
static int running = count;
volatile int who, progress[count];

__attribute__((noinline)) void stop_here(void) { __asm__ volatile(""); }

__attribute__((always_inline)) static inline void inlined_yield(void) {
  const int self = running;
  who = running = (self + 1) % count;
  weft_context_swap(&handles[self], handles[running]);
}

__attribute__((noinline)) static void called_yield(void) {
  // When optimised, a call-based switch is a tail call here.
  inlined_yield();
}

static void work(void* from, void* data) {
  (void)from, (void)data;
  const int self = running, next = (self + 1) % count;
  inlined_yield(); // The first switch of a thread is a call.
  if (self == 1)
    stop_here();
  progress[self] = 1;
  who = running = next;
  weft_context_swap(&handles[self], handles[next]);
  progress[self] = 2;
  inlined_yield();
  progress[self] = 3;
  called_yield();
  progress[self] = 4;
  called_yield();
  inlined_yield();
  weft_context_swap(&unused, handles[count]);
}

int main(void) {
  for (int i = 0; i != count; ++i)
    handles[i] = weft_context_make(stacks[i], sizeof stacks[i], work);
  running = 0;
  weft_context_swap(&handles[count], handles[0]);
}
