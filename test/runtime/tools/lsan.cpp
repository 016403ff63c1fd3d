// LeakSanitizer alone sees what every live fiber holds, and not what one held
// that has ended.
// Skipped under an emulator, where the sanitizers do not run.
// REQUIRES: native
// DEFINE: %{check} = %t 2>&1 | count 0 && not %t planted 2>&1 | FileCheck %s
// RUN: %cxx -O1 -fsanitize=leak -fPIE -c %s -o %t.o
// RUN: %cxx -fsanitize=leak %t.o -o %t && %{check}
// RUN: g++ -fsanitize=leak %t.o %build/lib/libweft.a -o %t && %{check}
//
// The program's own options hold too.
// RUN: echo 'const char* __lsan_default_options(void) { return "exitcode=0"; }' \
// RUN:   | %cxx -fsanitize=leak -fuse-ld=lld %t.o -std=c11 -x c - -o %t
// RUN: %t planted 2>&1 | FileCheck %s
//
// CHECK: Direct leak of 77 byte(s) in 1 object(s)
// CHECK: in {{.*}}hold
// CHECK: in weft_start
// CHECK-NOT: leak of

#include "check.hpp"

#include <atomic>
#include <pthread.h>

[[gnu::noinline]] static void hold(void* volatile& slot, std::size_t size) {
  slot = std::malloc(size);
}

static std::atomic<bool> is_other_running;

static void* run_for_ever(void*) {
  void* volatile on_thread = nullptr;
  hold(on_thread, 11);
  fiber_context([](fiber_context&&) -> fiber_context {
    void* volatile on_fiber = nullptr;
    hold(on_fiber, 22);
    for (is_other_running = true;;)
      pause();
  }).resume();
  return nullptr;
}

int main(int argc, char**) {
  if (argc > 1) {
    fiber_context([](fiber_context&& caller) {
      void* volatile lost = nullptr;
      hold(lost, 77);
      return std::move(caller).resume();
    })
        .resume()
        .resume();
  }

  pthread_t thread{};
  pthread_create(&thread, nullptr, run_for_ever, nullptr);
  while (!is_other_running)
    sched_yield();

  void* volatile on_thread = nullptr;
  hold(on_thread, 33);
  const fiber_context suspended = fiber_context([](fiber_context&& caller) {
                                    void* volatile on_fiber = nullptr;
                                    hold(on_fiber, 44);
                                    return std::move(caller).resume();
                                  }).resume();
  fiber_context([](fiber_context&&) -> fiber_context {
    void* volatile on_fiber = nullptr;
    hold(on_fiber, 55);
    std::exit(0);
  }).resume();
}
