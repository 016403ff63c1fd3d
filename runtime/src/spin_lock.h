// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#ifndef WEFT_SRC_SPIN_LOCK_H
#define WEFT_SRC_SPIN_LOCK_H

#include <atomic>
#include <mutex>
#include <pthread.h>
#include <sched.h>

namespace weft::detail {

// ThreadSanitizer would see a mutex, and take it to order the user's threads.
class spin_lock {
public:
  void lock() noexcept {
    while (held_.exchange(1, std::memory_order_acquire))
      sched_yield();
  }
  void unlock() noexcept { held_.store(0, std::memory_order_release); }

private:
  std::atomic<int> held_ = 0; // A smaller type needs libatomic on RISC-V.
};

// A child must not inherit the lock from a thread that it does not have.
template <spin_lock& Lock> void hold_across_fork() noexcept {
  auto unlock = [] { Lock.unlock(); };
  pthread_atfork([] { Lock.lock(); }, unlock, unlock);
}

} // namespace weft::detail

#endif // WEFT_SRC_SPIN_LOCK_H
