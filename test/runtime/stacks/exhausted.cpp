// Failure to get a stack throws, and leaves every other fiber usable.
// Skipped under an emulator, which ignores a limit on address space.
// REQUIRES: native
// RUN: %matrix basic %s

#include "check.hpp"

#include <vector>

int main() {
  std::vector<fiber_context> all;
  all.reserve(100'000);
  const rlimit small{rlim_t{512} << 20, RLIM_INFINITY};
  CHECK(setrlimit(RLIMIT_AS, &small) == 0);

  std::size_t ended = 0;
  auto entry = [&, c = test::counted()](fiber_context&& caller) {
    test::resume(caller);
    ++ended;
    return std::move(caller);
  };
  CHECK(test::throws<std::bad_alloc>([&] {
    while (all.size() != all.capacity())
      all.push_back(fiber_context(entry).resume());
  }));
  for (fiber_context& f : all)
    test::resume(f);
  CHECK(ended > 100 && ended == all.size() && test::counted::alive == 1);
  CHECK(fiber_context(test::end_at_once).resume().empty());
}
