// A function that changes threads in the middle reads the new thread's state
// with -fweft-migrate, and the old one's without.
// RUN: %matrix basic -fweft-migrate %s
// RUN: %matrix compact -fweft-migrate %s
// RUN: for flags in -flto -fPIC %if thorough %{ -flto=thin -Oz '-fPIC -ftls-model='{local-dynamic,initial-exec} %} %if x86_64 %{ '-fPIC -mtls-dialect=gnu2' %}; do \
// RUN:   %cxx -O2 $flags -fweft-migrate %s -o %t && %run %t || exit 1; done
// RUN: %cxx -O2 %s -o %t && not %run %t 2>&1 | grep 'failed:'

#include "check.hpp"

#include <cerrno>
#include <pthread.h>
#include <thread>
#include <weft/migrate.hpp>

thread_local int exported;
static thread_local int local[2];
static thread_local std::string dynamic(40, 'x');

struct view {
  int *exported, *local, *error;
  char* dynamic;
  pthread_t self;
  bool operator==(const view&) const = default;
};

static view look() {
  return {&exported, &local[1], &errno, dynamic.data(), pthread_self()};
}
static view truth;

// Carries a fiber to a new thread for each step, while the last one lives on.
static void relay(fiber_context& f) {
  truth = look();
  test::resume(f);
  if (!f)
    return;
  CHECK(f.can_resume());
  std::thread([&] { CHECK(!f.can_resume()); }).join();
  weft::disown(f);
  std::thread(relay, std::ref(f)).join();
}

int main() {
  fiber_context f([](fiber_context&& caller) {
    int* const kept_on_purpose = &exported;
    void (*yield)(fiber_context&) = [](fiber_context& c) { test::resume(c); };
    for (int step = 0; step != test::opaque(3); ++step) {
      CHECK(look() == truth);
      test::resume(caller);
      CHECK(look() == truth);
      test::opaque(yield)(caller);
      CHECK(look() == truth && kept_on_purpose != &exported);
    }
    return std::move(caller);
  });
  relay(f);
  CHECK(test::terminates([&] { weft::disown(f); }, "cannot disown an empty"));
}
