// MemorySanitizer is silent on a correct program, and tells where on a fiber an
// uninitialised value came from.
// Skipped under an emulator, where the sanitizers do not run.
// REQUIRES: native
// RUN: %cxx -O1 -fno-omit-frame-pointer -fsanitize=memory -fsanitize-memory-track-origins \
// RUN:   -fno-sanitize-memory-param-retval %s -o %t
// RUN: setarch -R %t 2>&1 | count 0
// RUN: not --crash setarch -R %t misuse 2>&1 | FileCheck %s --check-prefix=MISUSE
// RUN: not setarch -R %t planted 2>&1 | FileCheck %s
//
// MISUSE-NOT: MemorySanitizer
// MISUSE: weft: destroyed a fiber_context
//
// CHECK: use-of-uninitialized-value
// CHECK: #0 {{.*}} in planted
// CHECK: created by a heap allocation
// CHECK: in make_buffer
// CHECK: in planted
// CHECK: in weft_start

#include "check.hpp"

#include <pthread.h>
#include <sanitizer/msan_interface.h>

[[gnu::noinline]] static int* make_buffer() {
  return test::opaque(static_cast<int*>(std::malloc(16)));
}

[[gnu::noinline]] static void planted() {
  if (make_buffer()[1] != 0)
    std::puts("");
}

[[gnu::noinline]] static void take(long, long, long) { asm volatile(""); }

// Poisons the stack that later calls will use, and the shadows of arguments.
[[gnu::noinline]] static void leave_poison() {
  long unused[2048];
  const volatile long* const words = test::opaque(+unused);
  test::opaque(take)(words[0], words[1], words[2]);
}

static fiber_context inspect(fiber_context&& caller) {
  CHECK(caller);
  leave_poison();
  return std::move(caller);
}

static void* live(void*) {
  leave_poison();
  fiber_context f([](fiber_context&& caller) {
    return inspect(inspect(std::move(caller)).resume());
  });
  leave_poison();
  test::resume(f);
  leave_poison();
  CHECK(!std::move(f).resume_with(inspect));

  // A stack is as clean as a new thread's, and returns to its owner so.
  constexpr std::size_t size = 1 << 16;
  auto* const stack = static_cast<std::byte*>(std::malloc(size));
  f = fiber_context(inspect, {stack, size}, [](auto) {});
  __msan_check_mem_is_initialized(stack, size / 2);
  test::resume(f);
  __msan_check_mem_is_initialized(stack, size);
  std::free(stack);
  leave_poison();
  return nullptr;
}

int main(int argc, char** argv) {
  if (argc == 1) {
    pthread_t thread{};
    pthread_create(&thread, nullptr, live, nullptr);
    pthread_join(thread, nullptr);
    live(nullptr);
  } else if (argv[1][0] == 'm') {
    const fiber_context dropped(inspect);
    leave_poison();
  } else {
    fiber_context([](fiber_context&& caller) {
      planted();
      return std::move(caller);
    }).resume();
  }
}
