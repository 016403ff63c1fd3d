// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "guard.h"

#include <atomic>
#include <cerrno>
#include <cstdint>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace weft::detail {
namespace {

constexpr int madv_guard_install = 102;

// Passes the address to the kernel as a file name. That fails with EFAULT if it
// cannot be read, and raises no signal.
bool is_unreadable(const void* address) noexcept {
  return syscall(SYS_faccessat, AT_FDCWD, address, F_OK) != 0 &&
         errno == EFAULT;
}

} // namespace

bool install_guard_region(void* start, std::size_t size) noexcept {
  // Whether guard regions work. Some emulators accept any madvise() and do
  // nothing.
  enum class support : std::uint8_t { untested, works, ignored };
  static constinit std::atomic<support> known = support::untested;
  if (known == support::ignored ||
      madvise(start, size, madv_guard_install) != 0)
    return false;
  if (known == support::untested)
    known = is_unreadable(start) ? support::works : support::ignored;
  return known == support::works;
}

bool install_guard_mapping(void* start, std::size_t size) noexcept {
  return mprotect(start, size, PROT_NONE) == 0;
}

} // namespace weft::detail
