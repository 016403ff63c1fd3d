// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "stack_memory.h"

#include <cerrno>
#include <sys/mman.h>
#include <unistd.h>

namespace weft::detail {

stack_memory map_stack(std::size_t size) noexcept {
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  size = (size + page - 1) / page * page;
  void* const mapping =
      mmap(nullptr, guard_size + size, PROT_READ | PROT_WRITE,
           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
  if (mapping == MAP_FAILED) {
    errno = ENOMEM;
    return {};
  }
  if (mprotect(mapping, guard_size, PROT_NONE) != 0) {
    munmap(mapping, guard_size + size);
    errno = EAGAIN;
    return {};
  }
  return {static_cast<std::byte*>(mapping) + guard_size, size};
}

void unmap_stack(stack_memory stack) noexcept {
  munmap(stack.bottom - guard_size, guard_size + stack.size);
}

} // namespace weft::detail
