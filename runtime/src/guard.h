// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Making memory inaccessible.

#ifndef WEFT_SRC_GUARD_H
#define WEFT_SRC_GUARD_H

#include <cstddef>

namespace weft::detail {

// A guard region (Linux 6.13) needs no mapping of its own. Returns false if the
// system has none that work.
bool install_guard_region(void* start, std::size_t size) noexcept;

// Splits the mapping in two, so it fails at the limit vm.max_map_count.
bool install_guard_mapping(void* start, std::size_t size) noexcept;

} // namespace weft::detail

#endif // WEFT_SRC_GUARD_H
