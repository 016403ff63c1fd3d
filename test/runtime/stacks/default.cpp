// Default stacks have 256 KiB and a guard, and are lazy, staggered and cached.
// RUN: %matrix basic %s

#include "check.hpp"

#include <cstring>
#include <set>
#include <sys/mman.h>
#include <thread>
#include <vector>

constexpr std::size_t kib = 1024;

// Reports where its frame is, and waits.
static fiber_context start_one(char*& frame) {
  return fiber_context([&frame](fiber_context&& caller) {
           frame = static_cast<char*>(__builtin_frame_address(0));
           return std::move(caller).resume();
         })
      .resume();
}

// 1 if the page is resident, 0 if it is not, and -1 if it is not mapped.
static int residence(const char* address) {
  const auto page = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
  unsigned char state = 0;
  void* start = const_cast<char*>(address - std::uintptr_t(address) % page);
  return mincore(start, 1, &state) == 0 ? state & 1 : -1;
}

int main() {
  char* frame = nullptr;
  fiber_context f = start_one(frame);
  CHECK(residence(frame) == 1 && residence(frame - 128 * kib) == 0);
  std::memset(frame - 256 * kib, 1, 250 * kib);
  CHECK(test::in_child([&] {
          *static_cast<volatile char*>(frame - 264 * kib) = 1;
        }).killed_by(SIGSEGV));
  test::resume(f);

  char* again = nullptr;
  start_one(again).resume();
  CHECK(again == frame);

  std::vector<fiber_context> many;
  std::set<std::uintptr_t> offsets;
  for (int i = 0; i != 64; ++i) {
    many.push_back(start_one(frame));
    offsets.insert(std::uintptr_t(frame) % (4 * kib));
  }
  CHECK(offsets.size() >= 16);

  std::thread([&] { start_one(frame).resume(); }).join();
  CHECK(residence(frame) != 1);

  for (fiber_context& each : many)
    test::resume(each);
}
