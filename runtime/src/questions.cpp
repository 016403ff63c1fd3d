// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The answers for code that Weft's optimiser has not seen, as when another
// linker optimises it.

#include <weft/detail/optimiser.hpp>

namespace weft::detail {

bool ask_is_elided(const void* /*storage*/) noexcept { return false; }
bool ask_is_isolated(const void* /*storage*/) noexcept { return false; }
bool ask_has_no_cleanups(const void* /*storage*/) noexcept { return false; }

} // namespace weft::detail
