// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A round-robin scheduler with channels, for one thread. It is a template so
// that the benchmarks can run the same source on other libraries' fibers.

#ifndef WEFT_EXAMPLES_SCHEDULER_HPP
#define WEFT_EXAMPLES_SCHEDULER_HPP

#include <array>
#include <cstdlib>
#include <list>
#include <optional>
#include <stdexcept>
#include <utility>

template <class Fiber> class scheduler {
  struct task {
    Fiber fiber;
    task* next_waiter;
  };

public:
  static constexpr std::size_t max_tasks = 256;

  // Tasks that wait for the same thing.
  class wait_list {
    friend scheduler;
    task* first_ = nullptr;
  };

  scheduler() = default;
  scheduler(const scheduler&) = delete;
  scheduler& operator=(const scheduler&) = delete;

  template <class F> void spawn(F body) {
    if (tasks_.size() == max_tasks)
      throw std::length_error("too many tasks");
    task& t = tasks_.emplace_back();
    t.fiber = Fiber([this, body](Fiber&&) mutable {
      body();
      current_ = pick();
      return std::move(current_->fiber);
    });
    make_ready(&t);
  }

  // Returns when every task has ended. Tasks that still wait then never will.
  void run() {
    switch_away();
    for (const task& t : tasks_)
      if (t.fiber)
        std::abort();
    tasks_.clear();
  }

  void yield() {
    make_ready(current_);
    switch_away();
  }

  void wait_in(wait_list& list) {
    current_->next_waiter = std::exchange(list.first_, current_);
    switch_away();
  }

  void wake_all(wait_list& list) {
    for (task* t = std::exchange(list.first_, nullptr); t; t = t->next_waiter)
      make_ready(t);
  }

private:
  void make_ready(task* t) { ready_[queued_++ % max_tasks] = t; }

  task* pick() {
    return picked_ != queued_ ? ready_[picked_++ % max_tasks] : &main_;
  }

  void switch_away() {
    task* const self = std::exchange(current_, pick());
    if (self != current_)
      std::move(current_->fiber).resume_with([self](Fiber&& suspended) {
        self->fiber = std::move(suspended);
        return Fiber();
      });
  }

  std::list<task> tasks_;
  std::array<task*, max_tasks> ready_{};
  std::size_t queued_ = 0;
  std::size_t picked_ = 0;
  task main_{};
  task* current_ = &main_;
};

// Holds one value on its way from a sender to a receiver.
template <class T, class Fiber> class channel {
public:
  explicit channel(scheduler<Fiber>& tasks) : tasks_(tasks) {}

  void send(T value) {
    while (slot_)
      tasks_.wait_in(senders_);
    slot_ = std::move(value);
    tasks_.wake_all(receivers_);
  }

  // Returns nothing once the channel is closed and empty.
  std::optional<T> receive() {
    while (!slot_ && !closed_)
      tasks_.wait_in(receivers_);
    tasks_.wake_all(senders_);
    return std::exchange(slot_, std::nullopt);
  }

  void close() {
    closed_ = true;
    tasks_.wake_all(receivers_);
  }

private:
  scheduler<Fiber>& tasks_;
  typename scheduler<Fiber>::wait_list senders_, receivers_;
  std::optional<T> slot_;
  bool closed_ = false;
};

#endif // WEFT_EXAMPLES_SCHEDULER_HPP
