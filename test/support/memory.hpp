// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The process's use of memory.

#ifndef WEFT_TEST_MEMORY_HPP
#define WEFT_TEST_MEMORY_HPP

#include <fstream>
#include <string>

namespace test {

inline constexpr long kib = 1024;
inline constexpr long mib = 1024 * kib;

// In bytes. `field` is a line of /proc/self/status, such as "VmSize:".
inline long memory(const std::string& field) {
  std::ifstream status("/proc/self/status");
  std::string word;
  long size = 0;
  while (status >> word && word != field)
    ;
  status >> size;
  return size * kib;
}

// Page tables count.
inline long resident() { return memory("VmRSS:") + memory("VmPTE:"); }

} // namespace test

#endif // WEFT_TEST_MEMORY_HPP
