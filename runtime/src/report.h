// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#ifndef WEFT_SRC_REPORT_H
#define WEFT_SRC_REPORT_H

#include <array>

namespace weft::detail {

// Prints one line, made of the parts that are not null. Safe in a signal
// handler and on a small stack, as stdio is not.
void report(const std::array<const char*, 4>& parts) noexcept;

} // namespace weft::detail

#endif // WEFT_SRC_REPORT_H
