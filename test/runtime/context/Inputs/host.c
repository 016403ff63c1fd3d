// Switches, then calls run_cxx: its own, or that of the library that it is given.

#include "check.h"

#include <dlfcn.h>
#include <weft/context.h>

typedef void runner(void (*swap)(void** save, void* target));
__attribute__((weak)) runner run_cxx;

static void swap(void** save, void* target) { weft_context_swap(save, target); }

static void bounce(void* from, void* data) { weft_context_switch(from, data); }

int main(int argc, char** argv) {
  static char stack[4096];
  weft_context_switch(weft_context_make(stack, sizeof stack, bounce), NULL);
  runner* run = run_cxx;
  if (argc > 1)
    run = (runner*)dlsym(dlopen(argv[1], RTLD_NOW), "run_cxx");
  CHECK(run != NULL);
  run(swap);
}
