// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "memory_limits.h"

#include "keep_errno.h"

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace weft::detail {
namespace {

// The columns of /proc/self/statm.
enum class usage : std::uint8_t { address_space = 0, data = 5 };

std::size_t limit_of(int resource) {
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(resource, &limit);
  return limit.rlim_cur;
}

// SIZE_MAX if that cannot be known. Not through libc, where these calls are
// cancellation points.
std::size_t bytes_used(usage column) {
  char text[128];
  const long file =
      syscall(SYS_openat, AT_FDCWD, "/proc/self/statm", O_RDONLY | O_CLOEXEC);
  if (file < 0)
    return SIZE_MAX;
  const long length = syscall(SYS_read, file, text, sizeof text);
  syscall(SYS_close, file);
  std::size_t pages = 0;
  const char* next = text;
  for (int i = 0; i <= static_cast<int>(column); ++i) {
    if (next - text >= length)
      return SIZE_MAX;
    next = std::from_chars(next, text + length, pages).ptr + 1;
  }
  return pages * sysconf(_SC_PAGESIZE);
}

bool would_exceed(int resource, usage column, std::size_t bytes) {
  const std::size_t limit = limit_of(resource);
  return limit != RLIM_INFINITY &&
         (bytes > limit || bytes_used(column) > limit - bytes);
}

// Returns 0 or an errno. Shared memory never merges with a neighbour, so it
// always takes a mapping.
int try_mapping(std::size_t bytes) {
  void* const memory = mmap(nullptr, bytes, PROT_NONE,
                            MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED)
    return errno;
  munmap(memory, bytes);
  return 0;
}

// Detects mlockall(MCL_FUTURE): the kernel refuses to discard a locked page.
bool locks_new_mappings() {
  void* const page =
      mmap(nullptr, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (page == MAP_FAILED)
    return errno == EAGAIN;
  const bool is_locked = madvise(page, 1, MADV_DONTNEED) != 0;
  munmap(page, 1);
  return is_locked;
}

} // namespace

memory_limits current_limits() noexcept {
  const keep_errno kept;
  memory_limits limits{std::min(limit_of(RLIMIT_AS), limit_of(RLIMIT_DATA)),
                       locks_new_mappings()};
  if (!limits.locks_new_mappings)
    return limits;
  // RLIMIT_MEMLOCK does not bind a process with CAP_IPC_LOCK. Being root is not
  // enough to tell, since root in a container lacks that.
  if (const std::size_t lockable = limit_of(RLIMIT_MEMLOCK);
      lockable < limits.tightest && try_mapping(lockable + 1) == EAGAIN)
    limits.tightest = lockable;
  return limits;
}

bool is_at_mapping_limit() noexcept {
  return try_mapping(1) == ENOMEM &&
         !would_exceed(RLIMIT_AS, usage::address_space, sysconf(_SC_PAGESIZE));
}

const char* describe_shortage(std::size_t bytes) noexcept {
  const keep_errno kept;
  // Memory that cannot be written counts against all but RLIMIT_DATA.
  const int error = try_mapping(bytes);
  if (error == ENOMEM && would_exceed(RLIMIT_AS, usage::address_space, bytes))
    return "no memory for a fiber's stack: it would pass the limit RLIMIT_AS "
           "(ulimit -v)";
  if (error == EAGAIN)
    return "no memory for a fiber's stack: under mlockall, it would pass the "
           "limit RLIMIT_MEMLOCK (ulimit -l)";
  if (would_exceed(RLIMIT_DATA, usage::data, bytes))
    return "no memory for a fiber's stack: it would pass the limit RLIMIT_DATA "
           "(ulimit -d)";
  return "no memory for a fiber's stack";
}

} // namespace weft::detail
