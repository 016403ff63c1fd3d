// A thread that wants the pool's lock sleeps. If it spun, a real-time thread
// would starve a holder of lower priority.
// Skipped under an emulator, whose threads /proc would describe.
// REQUIRES: native
// RUN: %cxx -O2 %s -o %t && timeout 30 %t

#include "check.hpp"

#include <atomic>
#include <fstream>
#include <pthread.h>
#include <thread>
#include <weft/stack.hpp>

static std::atomic<bool> is_held;
static std::atomic<pid_t> waiter;

static bool is_asleep(pid_t thread) {
  std::string line;
  std::getline(
      std::ifstream("/proc/self/task/" + std::to_string(thread) + "/stat"),
      line);
  return line.find(") S ") != std::string::npos;
}

static void hold_until_waiter_sleeps() {
  is_held = true;
  while (waiter == 0 || !is_asleep(waiter))
    usleep(1000);
}

static void use_a_stack() {
  const weft::protected_fixedsize allocator;
  allocator.deallocate(allocator.allocate());
}

// This precedes the runtime's constructors, as a library's do. So its handlers
// run while theirs hold the locks, and may use fibers all the same.
[[gnu::section(".preinit_array"), gnu::used]] static void (*const early)() =
    [] {
      pthread_atfork(hold_until_waiter_sleeps, use_a_stack, use_a_stack);
      pthread_atfork(use_a_stack, nullptr, nullptr);
    };

int main() {
  std::thread wants_a_stack([] {
    while (!is_held)
      usleep(1000);
    waiter = gettid();
    use_a_stack();
  });
  CHECK(test::in_child([] {}).exited_with(0));
  wants_a_stack.join();
}
