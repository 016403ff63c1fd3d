// Contexts keep their own exception state and mix with std::fiber_context, also
// if a C program makes the switches and loads the C++ library after its first.
// Skipped under an emulator, since none of this depends on the target.
// REQUIRES: native
// RUN: %cxx -O1 -fPIC -c %s -o %t.o && %cxx -shared %t.o -o %t.so
// RUN: %cc -O2 -c %S/Inputs/host.c -o %t.host.o
// RUN: %cc %t.host.o -o %t && %t %t.so
// RUN: %cc %t.host.o -rdynamic -o %t && %t %t.so
// RUN: %cxx -static %t.host.o %t.o -o %t && %t

#include "check.hpp"

#include <weft/context.h>
#include <weft/stack.hpp>

using swap_function = void(void** save, void* target);

static swap_function* swap_in_c;
static std::byte stack[(1 << 17) + 3];
static void *context, *home;

static int rethrown() {
  try {
    throw;
  } catch (int value) {
    return value;
  }
}

struct swaps_when_destroyed {
  ~swaps_when_destroyed() {
    weft_context_swap(&context, home);
    CHECK(std::uncaught_exceptions() == 1);
  }
};

static void entry(void*, void*) {
  CHECK(!std::current_exception());
  CHECK(weft::current_stack().data() == stack &&
        weft::current_stack().size() == sizeof stack);
  try {
    const swaps_when_destroyed unwound;
    throw 2;
  } catch (int) {
    // A handle stands for whichever stack was running.
    fiber_context([](fiber_context&& caller) {
      weft_context_swap(&context, home);
      return std::move(caller);
    }).resume();
    swap_in_c(&context, home);
    CHECK(rethrown() == 2);
  }
  weft_context_swap(&context, home);
}

extern "C" void run_cxx(swap_function* swap) {
  swap_in_c = swap;
  context = weft_context_make(stack, sizeof stack, entry);
  try {
    throw 1;
  } catch (int) {
    for (int turn = 0; turn != 4; ++turn) {
      swap_in_c(&home, context);
      CHECK(std::uncaught_exceptions() == 0 && rethrown() == 1);
    }
  }
  weft_context_release(stack, sizeof stack);

  CHECK(test::terminates([] {
    weft_context_switch(
        weft_context_make(stack, sizeof stack, [](void*, void*) { throw 3; }),
        nullptr);
  }));
  CHECK(test::terminates(
      [] {
        weft_context_switch(
            weft_context_make(stack, sizeof stack, [](void*, void*) {}),
            nullptr);
      },
      "returned"));
}
