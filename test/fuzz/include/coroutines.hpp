// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A C++20 task that can await another, and an awaiter that switches fibers.

#ifndef WEFT_TEST_FUZZ_COROUTINES_HPP
#define WEFT_TEST_FUZZ_COROUTINES_HPP

#include "world.hpp"
#include <coroutine>

class task {
public:
  struct promise_type;
  using handle = std::coroutine_handle<promise_type>;

  struct promise_type {
    template <class... Rest> promise_type(world& owner, Rest&...) : w(owner) {}

    task get_return_object() {
      innermost = handle::from_promise(*this);
      return task(handle::from_promise(*this));
    }

    std::suspend_always initial_suspend() { return {}; }

    struct to_parent : std::suspend_always {
      std::coroutine_handle<> await_suspend(handle self) noexcept {
        promise_type& p = self.promise();
        if (!p.parent)
          return std::noop_coroutine();
        return p.root->innermost = p.parent;
      }
    };

    to_parent final_suspend() noexcept { return {}; }
    void return_value(u64 value) { result = value; }

    void unhandled_exception() {
      try {
        w.gauge.note_throw();
        throw;
      } catch (const u64 thrown) {
        result = ~thrown;
      }
    }

    world& w;
    u64 result = 0;
    promise_type* root = this;
    std::coroutine_handle<> parent;
    std::coroutine_handle<> innermost; // The one to resume; kept by the root.
  };

  task(task&& other) noexcept : self_(std::exchange(other.self_, nullptr)) {}

  // Destroys the locals of a task that has not ended, and those may switch.
  ~task() {
    if (self_)
      self_.destroy();
  }

  bool done() const { return self_.done(); }
  u64 result() const { return self_.promise().result; }
  std::coroutine_handle<> next() const { return self_.promise().innermost; }

  // Enters the task, and leaves it, by symmetric transfer.
  struct awaiter : std::suspend_always {
    handle child;

    std::coroutine_handle<> await_suspend(handle parent) const {
      child.promise().parent = parent;
      child.promise().root = parent.promise().root;
      return parent.promise().root->innermost = child;
    }
  };

  awaiter join() const { return {{}, self_}; }

private:
  explicit task(handle self) : self_(self) {}

  handle self_;
};

enum class phase : unsigned char { ready, suspend, resume };

template <phase When> struct switch_in {
  world* w;
  u64 value;

  bool await_ready() const {
    if (When == phase::ready)
      w->pass(value);
    return value % 5 == 0;
  }

  bool await_suspend(std::coroutine_handle<>) const {
    if (When == phase::suspend)
      w->pass_quietly(value);
    return value % 3 != 0;
  }

  void await_resume() const {
    if (When == phase::resume)
      w->pass(value);
  }
};

#endif // WEFT_TEST_FUZZ_COROUTINES_HPP
