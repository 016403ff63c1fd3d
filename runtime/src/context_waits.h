// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The entries of the wait list that <weft/context.h> makes. A context's last
// switch never returns to remove its entry, so these can be found by stack.

#ifndef WEFT_SRC_CONTEXT_WAITS_H
#define WEFT_SRC_CONTEXT_WAITS_H

#include <weft/detail/stack_abi.hpp>

namespace weft::detail {

struct context_waits;

// Ends the waits of all frames on `stack`.
void end_waits_on(stack_memory stack) noexcept;

} // namespace weft::detail

#endif // WEFT_SRC_CONTEXT_WAITS_H
