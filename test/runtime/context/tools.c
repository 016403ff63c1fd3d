// The tools are silent while stacks are released and reused, whether or not the
// program announces its switches, and they still find a fault.
// Skipped under an emulator, where they do not run.
// REQUIRES: native
//
// DEFINE: %{run} = env ASAN_OPTIONS=symbolize=0 TSAN_OPTIONS=symbolize=0 MSAN_OPTIONS=symbolize=0 setarch -R %t
// DEFINE: %{silent} = %{run} 2>&1 | count 0 && %{run} announced 2>&1 | count 0
// RUN: %cc -O1 -fsanitize=address -DASAN %s -o %t && %{silent}
// RUN: not %{run} overrun 2>&1 | grep stack-buffer-overflow
// RUN: not %{run} leak 2>&1 | grep 'Direct leak of 77 byte'
// RUN: gcc -fsanitize=address -DASAN -I%S/../../support -I%build/include %s %build/lib/libweft.a -o %t && %{silent}
// RUN: %cc -fsanitize=thread -DTSAN %s -o %t && %{silent}
// RUN: not %{run} race 2>&1 | grep 'data race'
// RUN: %cc -O1 -fsanitize=memory -fsanitize-memory-track-origins -DMSAN %s -o %t && %{silent}
// RUN: not %{run} uninitialised 2>&1 | grep use-of-uninitialized-value
// RUN: %cc -O2 %s -o %t && valgrind --error-exitcode=9 %t 2>&1 | FileCheck %s --implicit-check-not=Warning
// CHECK: in use at exit: {{.*}} in {{[01]}} blocks

#define _GNU_SOURCE
#include "check.h"

#include <pthread.h>
#include <sanitizer/common_interface_defs.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <weft/context.h>

#ifdef __clang__
#include <sanitizer/msan_interface.h>
#include <sanitizer/tsan_interface.h>
#endif

enum { stack_size = 1 << 16 };

struct task {
  void* handle;
  const void* stack;
  size_t size;
  void* for_tool;
};

static struct task home, worker;
static const char* mode = "";
static int announces;

static int is_mode(const char* name) { return strcmp(mode, name) == 0; }

// Not functions, whose frames would span the two halves of an announcement.
#ifdef ASAN
#define LEAVE(self, next)                                                      \
  __sanitizer_start_switch_fiber(&(self).for_tool, (next).stack, (next).size)
#define ARRIVE(self, last)                                                     \
  __sanitizer_finish_switch_fiber((self).for_tool, &(last).stack, &(last).size)
#elif defined(MSAN)
#define LEAVE(self, next) __msan_start_switch_fiber((next).stack, (next).size)
#define ARRIVE(self, last)                                                     \
  __msan_finish_switch_fiber(&(last).stack, &(last).size)
#elif defined(TSAN)
#define LEAVE(self, next) __tsan_switch_to_fiber((next).for_tool, 0)
#define ARRIVE(self, last) (void)0
#else
#define LEAVE(self, next) (void)0
#define ARRIVE(self, last) (void)0
#endif

static void swap(struct task* self, struct task* other) {
  if (announces)
    LEAVE(*self, *other);
  weft_context_swap(&self->handle, other->handle);
  if (announces)
    ARRIVE(*self, *other);
}

static volatile int contested;
static atomic_int has_written;

static void* write_contested(void* unused) {
  contested = 1;
  atomic_store_explicit(&has_written, 1, memory_order_relaxed);
  return unused;
}

static void plant_fault(char* local, size_t size) {
  if (is_mode("overrun"))
    local[size] = 1;
  if (is_mode("uninitialised") && local[1] == 1)
    puts("one");
  if (is_mode("race")) {
    pthread_t thread;
    pthread_create(&thread, NULL, write_contested, NULL);
    while (!atomic_load_explicit(&has_written, memory_order_relaxed))
      ;
    contested = 2;
    pthread_join(thread, NULL);
    mode = "";
  }
}

__attribute__((noinline)) static void work(void) {
  char local[40];
  char* volatile unseen = local;
  void* volatile held = is_mode("leak") ? malloc(77) : NULL;
  (void)held;
  for (;;) {
    swap(&worker, &home);
    plant_fault(unseen, sizeof local);
  }
}

static void entry(void* from, void* data) {
  CHECK(from == home.handle && data == NULL);
  if (announces)
    ARRIVE(worker, home);
  work();
}

static void live(char* stack, int turns) {
  worker = (struct task){weft_context_make(stack, stack_size, entry), stack,
                         stack_size, NULL};
#ifdef TSAN
  home.for_tool = __tsan_get_current_fiber();
  worker.for_tool = __tsan_create_fiber(0);
#endif
  while (turns-- != 0)
    swap(&home, &worker);
#ifdef TSAN
  __tsan_destroy_fiber(worker.for_tool);
#endif
}

static void use_as_data(char* memory) {
  memset(memory, 1, stack_size);
  for (size_t i = 0; i < stack_size; i += 8)
    CHECK(((volatile char*)memory)[i] == 1);
}

int main(int argc, char** argv) {
  mode = argc > 1 ? argv[1] : "";
  announces = is_mode("announced");
  if (is_mode("leak")) {
    // It stays mapped, so only a release stops the leak check from scanning it.
    char* const lasting = mmap(NULL, stack_size, PROT_READ | PROT_WRITE,
                               MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    live(lasting, 1);
    weft_context_release(lasting, stack_size);
    return 0;
  }

  char* const stack = malloc(stack_size);
  weft_context_release(stack, stack_size); // It has had no fiber.
  for (int life = 0; life != 30; ++life) {
    live(stack, life % 3);
    weft_context_release(stack, stack_size);
    weft_context_release(stack, stack_size);
    use_as_data(stack);
  }
  free(stack);
}
