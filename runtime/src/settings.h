// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the environment says.

#ifndef WEFT_SRC_SETTINGS_H
#define WEFT_SRC_SETTINGS_H

namespace weft::detail {

struct process_state;

// Reports and ignores a value that makes no sense.
void read_settings(process_state& into) noexcept;

} // namespace weft::detail

#endif // WEFT_SRC_SETTINGS_H
