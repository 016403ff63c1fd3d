// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Moves a world's fibers between threads, of which one runs at a time.

#ifndef WEFT_TEST_FUZZ_THREADS_HPP
#define WEFT_TEST_FUZZ_THREADS_HPP

#include "world.hpp"
#include <cerrno>
#include <csignal>
#include <pthread.h>
#include <semaphore.h>
#include <weft/migrate.hpp>

class relay {
public:
  // The threads are new, so each run starts with fresh thread-local variables.
  [[gnu::noinline]] static void run(world& w) {
    world_ = &w;
    moves_left_ = 24;
    is_over_ = false;
    // Signals go to the thread that has the baton.
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &usual_signals_);
    for (runner& r : runners_) {
      sem_init(&r.baton, 0, 0);
      require(pthread_create(&r.thread, nullptr, work, &r) == 0, "no thread");
    }
    sem_post(&runners_[0].baton);
    for (runner& r : runners_)
      pthread_join(r.thread, nullptr);
    pthread_sigmask(SIG_SETMASK, &usual_signals_, nullptr);
  }

  // The same in every run, unlike the thread's identity.
  static u64 number_of(pthread_t thread) {
    return (thread == runners_[1].thread) + 2 * (thread == runners_[2].thread);
  }

private:
  static constexpr int size = 3;

  struct runner {
    pthread_t thread;
    sem_t baton;
  };

  static void* work(void* argument) {
    runner& self = *static_cast<runner*>(argument);
    for (;;) {
      while (sem_wait(&self.baton) != 0) {
      }
      const bool is_over = is_over_ || !run_leg();
      is_over_ = is_over;
      const u64 stride = is_over ? 1 : 1 + world_->hash % (size - 1);
      sem_post(&runners_[(&self - runners_ + stride) % size].baton);
      if (is_over)
        return nullptr;
    }
  }

  // False if all fibers have ended.
  static bool run_leg() {
    sigset_t blocked;
    pthread_sigmask(SIG_SETMASK, &usual_signals_, &blocked);
    if (moves_left_-- == 0)
      world_->run();
    const bool has_run = world_->step();
    for (fiber& suspended : world_->fibers)
      if (suspended)
        weft::disown(suspended);
    pthread_sigmask(SIG_SETMASK, &blocked, nullptr);
    return has_run;
  }

  static inline runner runners_[size];
  static inline sigset_t usual_signals_;
  static inline world* world_;
  static inline int moves_left_;
  static inline bool is_over_;
};

#endif // WEFT_TEST_FUZZ_THREADS_HPP
