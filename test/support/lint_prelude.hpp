// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What clang-tidy needs in place of Weft's plugin and the tests' -D options.

#include <weft/detail/switch.hpp>

#define __fiber_transfer weft::detail::transfer
#define __builtin_fiber_resume_with weft::detail::call_switch
#define COLUMN "column"
