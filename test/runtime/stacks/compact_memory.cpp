// Compact fibers hold no stacks, give their memory back on any thread, and say so
// when they can get no block or no stack.
// Skipped under an emulator, which ignores a limit on address space.
// REQUIRES: native
// RUN: %cxx -O2 -fweft-migrate %s -o %t && %t

#include "check.hpp"

#include <fstream>
#include <string_view>
#include <thread>
#include <vector>
#include <weft/stack.hpp>

namespace {

long mapped_bytes() {
  long pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  return pages * sysconf(_SC_PAGESIZE);
}

void limit_growth(long bytes) {
  const rlimit limit{static_cast<rlim_t>(mapped_bytes() + bytes),
                     RLIM_INFINITY};
  CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
}

fiber_context counter(long& total) {
  return weft::make_fiber(weft::compact, [&total](fiber_context&& caller) {
    for (int n = 1; n != test::opaque(3); ++n) {
      total += n;
      test::resume(caller);
    }
    return std::move(caller);
  });
}

[[gnu::noinline]] void wait_out_of_sight(fiber_context& caller) {
  test::resume(caller);
}

void many() {
  constexpr long count = 500'000;
  std::vector<fiber_context> all(count);
  long total = 0;
  std::thread([] { delete test::opaque(new int); }).join(); // Maps its memory.
  const long before = mapped_bytes();
  for (fiber_context& each : all)
    each = counter(total).resume();
  CHECK(mapped_bytes() - before < 160 * count);
  std::thread([&] {
    for (fiber_context& each : all)
      while (each)
        test::resume(each);
  }).join();
  CHECK(total == 3 * count && mapped_bytes() - before < 40 * count);
}

// malloc would keep these, as small allocations lie between them.
void many_with_buffers() {
  constexpr long count = 5'000;
  std::vector<fiber_context> all(count);
  std::vector<std::string> between(count);
  const long before = mapped_bytes();
  for (long i = 0; i != count; ++i) {
    all[i] = weft::make_fiber(weft::compact, [](fiber_context&& caller) {
               char buffer[8000];
               test::opaque(+buffer);
               return std::move(caller).resume();
             }).resume();
    between[i].resize(100);
  }
  for (fiber_context& each : all)
    test::resume(each);
  CHECK(mapped_bytes() - before < 1000 * count);
}

void without_blocks() {
  std::vector<fiber_context> all(1'000'000);
  long total = 0;
  bool is_full = false;
  limit_growth(8 << 20);
  try {
    for (fiber_context& each : all)
      each = counter(total);
  } catch (const std::bad_alloc& error) {
    CHECK(std::string_view(error.what()).ends_with("compact fiber's block"));
    is_full = true;
  }
  // Those that were made can still run, and so give their memory back.
  for (fiber_context& each : all)
    while (each)
      test::resume(each);
  CHECK(is_full && total > 0);
  std::_Exit(0);
}

void without_stacks() {
  std::vector<fiber_context> all(10'000);
  for (fiber_context& each : all)
    each = weft::make_fiber(weft::compact, [](fiber_context&& caller) {
      wait_out_of_sight(caller);
      return std::move(caller);
    });
  limit_growth(8 << 20);
  for (fiber_context& each : all)
    test::resume(each);
}

} // namespace

int main() {
  CHECK(test::in_child(without_blocks).exited_with(0));
  const test::outcome stopped = test::in_child(without_stacks);
  CHECK(!stopped.exited_with(0) && stopped.said("RLIMIT_AS"));
  many();
  many_with_buffers();
}
