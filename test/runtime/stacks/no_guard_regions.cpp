// Where guard regions are refused, or accepted and ignored, every stack still
// has a guard, up to an error that names the limit.
// Skipped where that limit is too high to reach, or an emulator needs mappings too.
// REQUIRES: native, usual-map-limit
// RUN: %matrix basic %s -DANSWER=0
// RUN: %cxx -O2 %s -DANSWER=-1 -o %t && %t

#include "check.hpp"

#include <cerrno>
#include <cstring>
#include <sys/syscall.h>
#include <vector>

#ifndef ANSWER
#define ANSWER 0
#endif

extern "C" int madvise(void* start, std::size_t size, int advice) noexcept {
  errno = EINVAL;
  return advice == 102
             ? ANSWER
             : static_cast<int>(syscall(SYS_madvise, start, size, advice));
}

int main() {
  std::vector<fiber_context> all;
  all.reserve(200'000);
  try {
    while (all.size() != all.capacity())
      all.push_back(
          fiber_context([](fiber_context&& caller) {
            auto* here = static_cast<char*>(__builtin_frame_address(0));
            CHECK(access(here - 264L * 1024, F_OK) != 0 && errno == EFAULT);
            return std::move(caller).resume();
          }).resume());
    CHECK(false);
  } catch (const std::system_error& error) {
    CHECK(error.code() == std::errc::resource_unavailable_try_again);
    CHECK(std::strstr(error.what(), "vm.max_map_count") != nullptr);
  }
  CHECK(all.size() > 10'000);
  for (fiber_context& f : all)
    test::resume(f);
  CHECK(fiber_context(test::end_at_once).resume().empty());
}
