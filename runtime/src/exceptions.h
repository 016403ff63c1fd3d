// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#ifndef WEFT_SRC_EXCEPTIONS_H
#define WEFT_SRC_EXCEPTIONS_H

#include "abi.h"

namespace weft::detail {

// The state that the calling thread's switches keep per fiber. It lasts as long
// as the thread.
exception_state* exceptions_of_thread() noexcept;

} // namespace weft::detail

#endif // WEFT_SRC_EXCEPTIONS_H
