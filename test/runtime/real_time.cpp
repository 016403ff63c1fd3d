// A real-time thread that wants the pool's lock lets a lower one release it.
// Skipped under an emulator, which has threads of its own. Without the right to
// real-time priorities, it checks only that a waiter does not spin.
// REQUIRES: native
// RUN: %cxx -O2 %s -o %t && timeout 60 %t

#include "check.hpp"

#include <atomic>
#include <pthread.h>
#include <sched.h>
#include <thread>
#include <weft/stack.hpp>

static std::atomic<bool> is_held;

static long microseconds_run() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec * 1'000'000 + now.tv_nsec / 1000;
}

static void set_priority(int priority) {
  const sched_param parameter{priority};
  pthread_setschedparam(pthread_self(), SCHED_FIFO, &parameter);
}

// This runs before the runtime's constructors, so its handler runs after
// theirs, which take the locks.
[[gnu::section(".preinit_array"), gnu::used]] static void (*const early)() =
    [] {
      pthread_atfork(
          [] {
            is_held = true;
            for (const long start = microseconds_run();
                 microseconds_run() - start < 200'000;) {
            }
          },
          nullptr, nullptr);
    };

int main() {
  cpu_set_t one;
  CPU_ZERO(&one);
  CPU_SET(sched_getcpu(), &one);
  CHECK(sched_setaffinity(0, sizeof one, &one) == 0);

  std::thread urgent([] {
    set_priority(2);
    while (!is_held)
      usleep(1000);
    const long start = microseconds_run();
    const weft::protected_fixedsize allocator;
    allocator.deallocate(allocator.allocate());
    CHECK(microseconds_run() - start < 50'000);
  });
  usleep(10'000);
  set_priority(1);
  CHECK(test::in_child([] {}).exited_with(0));
  urgent.join();
}
