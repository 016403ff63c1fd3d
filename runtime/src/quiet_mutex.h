// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#ifndef WEFT_SRC_QUIET_MUTEX_H
#define WEFT_SRC_QUIET_MUTEX_H

#include "keep_errno.h"

#include <atomic>
#include <linux/futex.h>
#include <mutex>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace weft::detail {

// ThreadSanitizer would see a pthread mutex, and take it to order the user's
// threads. A waiter sleeps: if it only yielded, a real-time thread would starve
// a holder of lower priority.
class quiet_mutex {
public:
  bool try_lock() noexcept {
    int expected = open;
    return state_.compare_exchange_strong(expected, held,
                                          std::memory_order_acquire);
  }

  void lock() noexcept {
    if (!try_lock())
      while (state_.exchange(awaited, std::memory_order_acquire) != open)
        futex(FUTEX_WAIT_PRIVATE, awaited);
  }

  void unlock() noexcept {
    if (state_.exchange(open, std::memory_order_release) == awaited)
      futex(FUTEX_WAKE_PRIVATE, 1);
  }

private:
  static constexpr int open = 0, held = 1, awaited = 2;

  void futex(int operation, int value) noexcept {
    const keep_errno kept;
    syscall(SYS_futex, &state_, operation, value, nullptr);
  }

  std::atomic<int> state_ = open;
};

// A child must not inherit the lock from a thread that it does not have.
template <quiet_mutex& Lock> void hold_across_fork() noexcept {
  auto unlock = [] { Lock.unlock(); };
  pthread_atfork([] { Lock.lock(); }, unlock, unlock);
}

} // namespace weft::detail

#endif // WEFT_SRC_QUIET_MUTEX_H
