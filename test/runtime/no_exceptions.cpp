// Under -fno-exceptions, what would throw stops with the same message.
// RUN: %matrix basic,compilers -fno-exceptions -fno-rtti %s

#include "check.hpp"

int main() {
  alignas(16) static std::byte memory[8192];
  int steps = 0;
  auto entry = [&](fiber_context&& caller) {
    ++steps;
    return std::move(caller).resume();
  };
  fiber_context both[] = {fiber_context(entry),
                          {entry, memory, [&](auto) { steps += 10; }}};
  for (fiber_context& f : both)
    CHECK(std::move(f).resume().resume_with(test::end_at_once).empty());
  CHECK(steps == 12);

  CHECK(test::terminates(
      [&] { fiber_context(entry, std::span(memory, 16), [](auto) {}); },
      "at least 1024 bytes"));
}
