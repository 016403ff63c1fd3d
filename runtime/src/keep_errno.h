// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#ifndef WEFT_SRC_KEEP_ERRNO_H
#define WEFT_SRC_KEEP_ERRNO_H

#include <cerrno>

namespace weft::detail {

// Restores errno, around calls whose failure the program should not see.
class keep_errno {
public:
  keep_errno() noexcept = default;
  keep_errno(const keep_errno&) = delete;
  ~keep_errno() { errno = value; }

  int value = errno;
};

} // namespace weft::detail

#endif // WEFT_SRC_KEEP_ERRNO_H
