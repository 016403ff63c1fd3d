// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#ifndef WEFT_SRC_OVERFLOW_H
#define WEFT_SRC_OVERFLOW_H

namespace weft::detail {

// Lets the calling thread report a fault in a stack's guard, unless the program
// has its own handler for SIGSEGV.
void watch_for_overflow() noexcept;

} // namespace weft::detail

#endif // WEFT_SRC_OVERFLOW_H
