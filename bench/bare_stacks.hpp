// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Stacks for the columns that have no library to supply them.

#ifndef WEFT_BENCH_BARE_STACKS_HPP
#define WEFT_BENCH_BARE_STACKS_HPP

#include <cstddef>
#include <new>
#include <utility>

namespace bench {

// Unguarded, staggered, and cached for ever.
class bare_stacks {
public:
  static constexpr std::size_t size = std::size_t{60} * 1024;

  // Returns the top, above which 64 bytes are the caller's.
  std::byte* take() {
    if (free_ != nullptr)
      return std::exchange(free_, *reinterpret_cast<std::byte**>(free_));
    auto* memory = static_cast<std::byte*>(
        ::operator new(size + 4096, std::align_val_t{4096}));
    return memory + size + 64 * (made_++ % 61);
  }

  void give(std::byte* top) {
    *reinterpret_cast<std::byte**>(top) = std::exchange(free_, top);
  }

private:
  std::byte* free_ = nullptr;
  std::size_t made_ = 0;
};

} // namespace bench

#endif // WEFT_BENCH_BARE_STACKS_HPP
