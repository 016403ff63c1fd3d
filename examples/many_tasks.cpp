// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// 100,000 tasks wait on a channel each, first as compact fibers and then on
// stacks. Compile with -O2, and with -Rpass=weft to see a block's size.

#include "scheduler.hpp"

#include <cstdio>
#include <deque>
#include <fiber_context>
#include <fstream>
#include <system_error>
#include <unistd.h>
#include <weft/stack.hpp>

namespace {

using std::fiber_context;

long resident_bytes() {
  long pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * sysconf(_SC_PAGESIZE);
}

// Each task waits for a number, and sends the next number to the next task.
template <class Make> void relay(const char* kind, long wanted, Make make) {
  const long before = resident_bytes();
  scheduler<fiber_context> tasks;
  std::deque<channel<long, fiber_context>> channels;
  channels.emplace_back(tasks);

  // It lets all the others run until they wait.
  long count = 0, memory = 0, answer = 0;
  tasks.spawn([&] {
    tasks.yield();
    memory = resident_bytes() - before;
    channels[0].send(0);
    answer = channels[count].receive().value_or(0);
  });
  try {
    for (; count != wanted; ++count) {
      auto& in = channels.back();
      auto& out = channels.emplace_back(tasks);
      tasks.spawn([&in, &out] { out.send(in.receive().value_or(0) + 1); },
                  make);
    }
  } catch (const std::system_error& error) {
    std::fprintf(stderr, "%s\n", error.what()); // Before Linux 6.13.
  }
  tasks.run();
  std::printf("%s: %ld tasks counted to %ld in %ld KiB\n", kind, count, answer,
              memory / 1024);
}

} // namespace

int main(int argc, char** argv) {
  const long wanted = argc > 1 ? std::strtol(argv[1], nullptr, 10) : 100'000;
  if (wanted < 1) {
    std::fprintf(stderr, "usage: %s [number of tasks]\n", argv[0]);
    return 2;
  }
  relay("compact", wanted, [](auto entry) {
    return weft::make_fiber(weft::compact, std::move(entry));
  });
  relay("on stacks", wanted,
        [](auto entry) { return fiber_context(std::move(entry)); });
}
