// A million guarded default stacks, and a million tiny explicit ones. A quick
// run has fewer, but still more than a process may have mappings.
// The first needs Linux 6.13, and is skipped without it.
// Skipped under an emulator, whose own memory it would measure.
// REQUIRES: native
// RUN: count=%if thorough %{1000000%} %else %{150000%}
// RUN: %cxx -O2 -DCOUNT=$count %s -o %t && %t tiny
// RUN: %cxx -O0 -DCOUNT=$count %s -o %t.O0 && %t.O0 tiny
// RUN: %if guard-regions %{ %t %}

#include "check.hpp"
#include "memory.hpp"

#include <cerrno>
#include <vector>
#include <weft/stack.hpp>

#ifndef COUNT
#define COUNT 1000000
#endif
constexpr long count = COUNT;

static bool is_guard(const char* address) {
  return access(address, F_OK) != 0 && errno == EFAULT;
}

static void default_stacks() {
  std::vector<fiber_context> all(count);
  const long before = test::resident();
  char* frame = nullptr;
  for (fiber_context& f : all) {
    f = fiber_context([&](fiber_context&& caller) {
          frame = static_cast<char*>(__builtin_frame_address(0));
          return std::move(caller).resume();
        }).resume();
    CHECK(is_guard(frame - 264 * test::kib));
  }
  CHECK(test::resident() - before <= count * 5 * test::kib);

  // The worst order for the number of mappings.
  for (const long first : {0, 1})
    for (long i = first; i < count; i += 2)
      test::resume(all[i]);
  CHECK(test::resident() - before <= 128 * test::mib);
}

// Side by side, so that one that used more than it has would hurt another.
static void tiny_stacks() {
  std::vector<std::byte> memory(count * test::kib);
  std::vector<fiber_context> all(count);
  long sum = 0;
  for (long i = 0; i != count; ++i)
    all[i] = {[&sum, i](fiber_context&& caller) {
                caller = std::move(caller).resume();
                sum += i;
                return std::move(caller);
              },
              std::span(memory).subspan(i * test::kib, test::kib), [](auto) {}};
  for (int round = 0; round != 2; ++round)
    for (auto f = all.rbegin(); f != all.rend(); ++f)
      test::resume(*f);
  CHECK(sum == count * (count - 1) / 2);
  CHECK(test::memory("VmHWM:") <= count * test::kib + 47 * test::mib);
}

int main(int argc, char**) { argc > 1 ? tiny_stacks() : default_stacks(); }
