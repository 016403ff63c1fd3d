// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#ifndef WEFT_SRC_OVERFLOW_H
#define WEFT_SRC_OVERFLOW_H

namespace weft::detail {

// Gives the calling thread a stack for signal handlers, if it has none, and the
// process a handler that reports an overflow, if it has none for SIGSEGV.
void watch_for_overflow() noexcept;

} // namespace weft::detail

#endif // WEFT_SRC_OVERFLOW_H
