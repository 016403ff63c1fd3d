// Leaving a thread or the process from a fiber.
// RUN: %matrix basic,gcc %s

#include "check.hpp"

#include <pthread.h>
#include <thread>

template <class F> static void on_fiber_of_new_thread(F f) {
  std::thread([f] {
    fiber_context([f](fiber_context&& caller) {
      static fiber_context parked;
      parked = std::move(caller);
      f();
      return std::move(parked);
    }).resume();
  }).join();
}

int main() {
  CHECK(test::terminates(
      [] { on_fiber_of_new_thread([] { pthread_exit(nullptr); }); },
      "pthread_exit, while on a fiber"));
  CHECK(test::terminates(
      [] {
        on_fiber_of_new_thread([] {
          pthread_cancel(pthread_self());
          pthread_testcancel();
        });
      },
      "was cancelled"));

  CHECK(test::in_child([] {
          std::atexit([] { fiber_context(test::end_at_once).resume(); });
          fiber_context([](fiber_context&&) -> fiber_context {
            std::exit(42);
          }).resume();
        }).exited_with(42));
}
