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

// This precedes the runtime's constructors, so its handler follows theirs,
// which take the locks.
[[gnu::section(".preinit_array"), gnu::used]] static void (*const early)() =
    [] { pthread_atfork(hold_until_waiter_sleeps, nullptr, nullptr); };

int main() {
  std::thread wants_a_stack([] {
    while (!is_held)
      usleep(1000);
    waiter = gettid();
    const weft::protected_fixedsize allocator;
    allocator.deallocate(allocator.allocate());
  });
  CHECK(test::in_child([] {}).exited_with(0));
  wants_a_stack.join();
}
