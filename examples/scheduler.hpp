// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A round-robin scheduler with channels, for one thread. It is a template so
// that the benchmarks can run the same source on other libraries' fibers.

#ifndef WEFT_EXAMPLES_SCHEDULER_HPP
#define WEFT_EXAMPLES_SCHEDULER_HPP

#include <cstdlib>
#include <list>
#include <optional>
#include <utility>

template <class Fiber> class scheduler {
  struct task {
    Fiber fiber;
    task* next; // In the ready queue, or in a wait list.
  };

public:
  // Tasks that wait for the same thing.
  class wait_list {
    friend scheduler;
    task* first_ = nullptr;
  };

  scheduler() = default;
  scheduler(const scheduler&) = delete;
  scheduler& operator=(const scheduler&) = delete;

  template <class F> void spawn(F body) {
    spawn(std::move(body), [](auto entry) { return Fiber(std::move(entry)); });
  }

  // `make` turns an entry function into a fiber.
  template <class F, class Make> void spawn(F body, Make make) {
    task& t = tasks_.emplace_back();
    t.fiber = make([this, body](Fiber&&) mutable {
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
    current_->next = std::exchange(list.first_, current_);
    switch_away();
  }

  void wake_all(wait_list& list) {
    for (task* t = std::exchange(list.first_, nullptr); t;)
      make_ready(std::exchange(t, t->next));
  }

private:
  void make_ready(task* t) {
    t->next = nullptr;
    (first_ready_ ? last_ready_->next : first_ready_) = t;
    last_ready_ = t;
  }

  task* pick() {
    return first_ready_ ? std::exchange(first_ready_, first_ready_->next)
                        : &main_;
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
  task* first_ready_ = nullptr;
  task* last_ready_ = nullptr;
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
