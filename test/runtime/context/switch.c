// The four functions, in a program that has no C++ library.
// RUN: %matrix basic,links %s -Wpedantic -Wconversion -Wshadow
// RUN: %if aarch64 %{ aarch64-linux-gnu-gcc -w -static -I%S/../../support -I%build/include %s %build/lib/weft/aarch64-linux-gnu/libweft.a -o %t && %run %t %}
// RUN: %cc %s -o %t && llvm-readelf -d %t | not grep -F '++'
//
// RUN: not --crash %run %t return 2>&1 | grep 'weft: the entry function of a context returned'
// RUN: not --crash %run %t null 2>&1 | grep 'weft: cannot switch to a null handle'

#include "check.h"

#include <errno.h>
#include <stdint.h>
#include <string.h>
#include <weft/context.h>

enum { stack_size = 1 << 15 };
_Alignas(16) static char stacks[3][stack_size];
static void* handles[3];
static void* home;

static void* make(int index, void (*entry)(void*, void*)) {
  return weft_context_make(stacks[index], stack_size, entry);
}

static void add_one(void* from, void* data) {
  for (weft_transfer t = {from, data};;)
    t = weft_context_switch(t.from, (char*)t.data + 1);
}

static void check_adds_one(void* fiber) {
  static char text[4];
  for (int i = 0; i != 3; ++i) {
    const weft_transfer t = weft_context_switch(fiber, text + i);
    CHECK(t.from != NULL && t.data == text + i + 1);
    fiber = t.from;
  }
}

static int is_refused(void* stack, size_t size, void (*entry)(void*, void*)) {
  errno = 0;
  return weft_context_make(stack, size, entry) == NULL && errno == EINVAL;
}

static void bad_stacks_are_refused(void) {
  CHECK(is_refused(NULL, stack_size, add_one));
  CHECK(is_refused(stacks[0], 0, add_one));
  CHECK(is_refused(stacks[0], 1023, add_one));
  CHECK(is_refused(stacks[0], (size_t)-stack_size, add_one));
  CHECK(is_refused((void*)(UINTPTR_MAX - 4095), 8192, add_one));
  CHECK(is_refused(stacks[0], stack_size, NULL));
}

static void aligned_entry(void* from, void* data) {
  _Alignas(16) char local[16];
  char* volatile address = local;
  CHECK((uintptr_t)address % 16 == 0);
  add_one(from, data);
}

static void smallest_stack_may_lie_anywhere(void) {
  for (size_t offset = 1024; offset != 1040; ++offset) {
    memset(stacks[0], 'x', 4096);
    check_adds_one(weft_context_make(stacks[0] + offset, 1024, aligned_entry));
    weft_context_release(stacks[0] + offset, 1024);
    for (size_t i = 0; i != 4096; ++i)
      CHECK(stacks[0][i] == 'x' || i - offset < 1024);
  }
}

static int started;
static double total;

static void pass_round(void* from, void* data) {
  const int self = started++;
  CHECK(data == NULL && from == (self == 0 ? home : handles[self - 1]));
  double share = self + 0.5;
  for (int round = 0;; ++round) {
    total += share * round;
    share += 1;
    weft_context_swap(&handles[self], self == 2 ? home : handles[self + 1]);
  }
}

static void swap_goes_round_a_ring(void) {
  for (int i = 0; i != 3; ++i)
    handles[i] = make(i, pass_round);
  for (int round = 0; round != 4; ++round)
    weft_context_swap(&home, handles[0]);
  CHECK(started == 3 && total == 69);
}

static void alternate(void* from, void* data) {
  CHECK(data == &total);
  weft_context_swap(&handles[0], from);
  const weft_transfer t = weft_context_switch(handles[1], NULL);
  CHECK(t.from == home && t.data == NULL);
  weft_context_swap(&handles[0], home);
  abort();
}

static void store_and_switch(void* from, void* data) {
  (void)data;
  handles[0] = from;
  weft_context_switch(home, &total);
}

static void switch_and_swap_resume_each_other(void) {
  const weft_transfer t = weft_context_switch(make(0, alternate), &total);
  CHECK(t.from == handles[0] && t.data == NULL);
  handles[1] = make(1, store_and_switch);
  weft_context_swap(&home, t.from);
  weft_context_swap(&home, handles[0]);
}

static void returns(void* from, void* data) { (void)from, (void)data; }

int main(int argc, char** argv) {
  if (argc > 1)
    weft_context_swap(&home, argv[1][0] == 'r' ? make(0, returns) : NULL);
  check_adds_one(make(0, add_one));
  bad_stacks_are_refused();
  smallest_stack_may_lie_anywhere();
  swap_goes_round_a_ring();
  switch_and_swap_resume_each_other();
}
