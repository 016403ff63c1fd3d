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
    if (!try_lock() && !is_held_for_own_fork())
      while (state_.exchange(awaited, std::memory_order_acquire) != open)
        futex(FUTEX_WAIT_PRIVATE, awaited);
  }

  void unlock() noexcept {
    if (!is_held_for_own_fork() &&
        state_.exchange(open, std::memory_order_release) == awaited)
      futex(FUTEX_WAKE_PRIVATE, 1);
  }

  // Other handlers of the fork run in between, and may use what this guards.
  void before_fork() noexcept {
    lock();
    forking_.store(pthread_self(), std::memory_order_relaxed);
  }

  void after_fork() noexcept {
    forking_.store({}, std::memory_order_relaxed);
    unlock();
  }

private:
  static constexpr int open = 0, held = 1, awaited = 2;

  [[nodiscard]] bool is_held_for_own_fork() const noexcept {
    const pthread_t thread = forking_.load(std::memory_order_relaxed);
    return thread != pthread_t{} && thread == pthread_self();
  }

  void futex(int operation, int value) noexcept {
    const keep_errno kept;
    syscall(SYS_futex, &state_, operation, value, nullptr);
  }

  std::atomic<int> state_ = open;
  std::atomic<pthread_t> forking_{};
};

// A child must not inherit the lock from a thread that it does not have.
template <quiet_mutex& Lock> void hold_across_fork() noexcept {
  auto after = [] { Lock.after_fork(); };
  pthread_atfork([] { Lock.before_fork(); }, after, after);
}

} // namespace weft::detail

#endif // WEFT_SRC_QUIET_MUTEX_H
