// The cache neither leaks nor grows, whatever threads and processes do.
// Skipped under an emulator, whose own memory it would measure.
// REQUIRES: native
// RUN: %matrix basic %s

#include "check.hpp"
#include "memory.hpp"

#include <atomic>
#include <cstring>
#include <thread>
#include <vector>
#include <weft/stack.hpp>

using test::mib;

static fiber_context deep() {
  return fiber_context([](fiber_context&& caller) {
    char frame[200 * 1024];
    std::memset(test::opaque(+frame), 1, sizeof frame);
    test::opaque(+frame);
    return std::move(caller).resume();
  });
}

static void run_all(std::vector<fiber_context> all) {
  for (int round = 0; round != 2; ++round)
    for (fiber_context& f : all)
      test::resume(f);
}

static std::vector<fiber_context> make(int count) {
  std::vector<fiber_context> all(count);
  for (fiber_context& f : all)
    f = deep();
  return all;
}

struct uses_fibers {
  ~uses_fibers() { run_all(make(3)); }
};
static const uses_fibers at_exit;

int main() {
  const long before = test::resident();
  run_all(make(1000));
  CHECK(test::resident() - before < 36 * mib);

  // Made here and ended there, with more in a thread-local destructor.
  auto hand_over = [] {
    std::thread([all = make(20)]() mutable {
      static thread_local const uses_fibers at_thread_exit;
      run_all(std::move(all));
    }).join();
  };
  for (int i = 0; i != 10; ++i)
    hand_over();
  const long settled = test::memory("VmSize:");
  for (int i = 0; i != 100; ++i)
    hand_over();
  CHECK(test::memory("VmSize:") - settled < 40 * mib);

  // Forks while another thread is busy with the pool.
  std::atomic<bool> done = false;
  std::thread busy([&] {
    while (!done)
      weft::detail::free_stack(weft::detail::allocate_stack(4096));
  });
  for (int i = 0; i != 30; ++i)
    CHECK(test::in_child([] { run_all(make(20)); }).exited_with(0));
  done = true;
  busy.join();
}
