// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include <cstring>
#include <exception>
#include <sys/uio.h>
#include <unistd.h>
#include <weft/detail/switch.hpp>

namespace weft::detail {

// Not stdio, which wants more stack than a small fiber has.
void fail(const char* message) noexcept {
  auto part = [](const char* text) {
    return iovec{const_cast<char*>(text), std::strlen(text)};
  };
  const iovec line[] = {part("weft: "), part(message), part("\n")};
  [[maybe_unused]] const ssize_t written = writev(STDERR_FILENO, line, 3);
  std::terminate();
}

} // namespace weft::detail
