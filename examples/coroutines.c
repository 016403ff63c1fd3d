// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A coroutine library of the usual C kind, on <weft/context.h>. Two of its
// coroutines take turns.

#include <stdio.h>
#include <stdlib.h>
#include <weft/context.h>

enum { stack_size = 64 * 1024 };

struct co {
  void* handle;
  void* stack;
  void (*body)(void);
};

static struct co main_co;
static struct co* running = &main_co;

static void co_start(void* from, void* data) {
  (void)from, (void)data;
  running->body();
}

static void co_switch(struct co* next) {
  struct co* const self = running;
  running = next;
  weft_context_swap(&self->handle, next->handle);
}

static struct co* co_create(void (*body)(void)) {
  struct co* const co = malloc(sizeof *co);
  if (co == NULL)
    abort();
  co->stack = malloc(stack_size);
  co->body = body;
  co->handle = weft_context_make(co->stack, stack_size, co_start);
  if (co->handle == NULL) {
    perror("co_create");
    abort();
  }
  return co;
}

static void co_delete(struct co* co) {
  weft_context_release(co->stack, stack_size);
  free(co->stack);
  free(co);
}

static struct co* printer;
static int value;

static void produce(void) {
  for (int n = 1;; ++n) {
    value = n * n;
    co_switch(printer);
  }
}

static void print(void) {
  for (;;) {
    printf("%d\n", value);
    co_switch(&main_co);
  }
}

int main(void) {
  struct co* const producer = co_create(produce);
  printer = co_create(print);
  for (int i = 0; i != 5; ++i)
    co_switch(producer);
  co_delete(producer);
  co_delete(printer);
}
