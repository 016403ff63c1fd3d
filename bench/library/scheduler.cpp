// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The queue of tasks, and the only file that switches.

#include "scheduler.hpp"

#include "contexts.hpp"

#include <cerrno>
#include <utility>

namespace library {

struct task {
  context state;
  task* next_ready = nullptr;
  task* older = nullptr;
  word result = 0;
  bool is_cancelled = false;

  void enqueue(scheduler& s) {
    next_ready = nullptr;
    (s.first_ready_ != nullptr ? s.last_ready_->next_ready : s.first_ready_) =
        this;
    s.last_ready_ = this;
  }
};

// Some libraries choose their kind of context when they run.
#ifdef VIRTUAL
struct backend {
  virtual ~backend() = default;
  virtual void swap(task* from, task* to) = 0;
};
struct own_backend : backend {
  void swap(task* from, task* to) override { from->state.leave_for(to->state); }
};
#else
struct backend {
  void (*swap)(task* from, task* to);
};
struct own_backend : backend {
  own_backend()
      : backend{
            [](task* from, task* to) { from->state.leave_for(to->state); }} {}
};
#endif

scheduler::scheduler() : main_(new task), current_(main_), backend_(nullptr) {
#if defined(VIRTUAL) || defined(POINTER)
  backend_ = new own_backend;
#endif
}

scheduler::~scheduler() {
  while (all_ != nullptr)
    delete std::exchange(all_, all_->older);
  delete main_;
  delete static_cast<own_backend*>(backend_);
}

inline task* scheduler::take_next() {
  return current_ = first_ready_ != nullptr
                        ? std::exchange(first_ready_, first_ready_->next_ready)
                        : main_;
}

inline void scheduler::transfer(task* from, task* to) {
#if defined(VIRTUAL) || defined(POINTER)
  backend_->swap(from, to);
#else
  from->state.leave_for(to->state);
#endif
}

void scheduler::spawn(body function, word argument) {
  auto* const t = new task;
  t->older = std::exchange(all_, t);
  t->state.start([=, this]() -> context& {
    t->result = function(*this, argument);
    return take_next()->state;
  });
  t->enqueue(*this);
}

// All tasks yield equally often, so none is ever left to yield to itself.
word scheduler::run() {
  is_running_ = true;
  word total = 0;
  transfer(main_, take_next());
  for (const task* t = all_; t != nullptr; t = t->older)
    total += t->result;
  is_running_ = false;
  return total;
}

int scheduler::yield() {
  REQUIRE(is_running_, -EPERM);
  task* const self = current_;
  REQUIRE(!self->is_cancelled, -ECANCELED);
  self->enqueue(*this);
  transfer(self, take_next());
  return self->is_cancelled ? -ECANCELED : 0;
}

void scheduler::pass() {
  task* const self = current_;
  self->enqueue(*this);
  transfer(self, take_next());
}

} // namespace library
