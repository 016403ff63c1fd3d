// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The limits on what a process may map.

#ifndef WEFT_SRC_MEMORY_LIMITS_H
#define WEFT_SRC_MEMORY_LIMITS_H

#include <cstddef>

namespace weft::detail {

struct memory_limits {
  // The lowest of those that a stack counts against, or SIZE_MAX.
  std::size_t tightest;
  // Whether mlockall() locks, and so commits, each new mapping.
  bool locks_new_mappings;
};

memory_limits current_limits() noexcept;

// Whether the process has run out of mappings, as opposed to memory.
bool is_at_mapping_limit() noexcept;

// Names the limit that keeps the process from mapping `bytes` more.
const char* describe_shortage(std::size_t bytes) noexcept;

} // namespace weft::detail

#endif // WEFT_SRC_MEMORY_LIMITS_H
