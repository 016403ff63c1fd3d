// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#ifndef WEFT_SRC_KEEP_ERRNO_H
#define WEFT_SRC_KEEP_ERRNO_H

#include <cerrno>

namespace weft::detail {

// For what the runtime does unasked, or may fail at harmlessly.
class keep_errno {
public:
  keep_errno() noexcept = default;
  keep_errno(const keep_errno&) = delete;
  ~keep_errno() { errno = value; }

  int value = errno;
};

} // namespace weft::detail

#endif // WEFT_SRC_KEEP_ERRNO_H
