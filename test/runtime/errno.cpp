// errno is zero when main starts, and nothing that succeeds changes it.
// RUN: %matrix basic %s
// RUN: %if native %{ cd %S && bash -c 'exec -a nowhere %t' %}

#include "check.hpp"

#include <cerrno>
#include <thread>
#include <vector>

static void live() {
  std::vector<fiber_context> all(400); // Enough for both kinds of guard.
  errno = EDOM;
  for (fiber_context& f : all)
    f = fiber_context(test::end_at_once);
  for (fiber_context& f : all)
    test::resume(f);
  CHECK(errno == EDOM);
}

int main() {
  CHECK(errno == 0);
  live();
  std::thread(live).join();
}
