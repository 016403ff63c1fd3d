// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#ifndef WEFT_SRC_BLOCK_POOL_H
#define WEFT_SRC_BLOCK_POOL_H

#include <cstddef>

namespace weft::detail::block_pool {

inline constexpr std::size_t granule = 16;
inline constexpr std::size_t max_alignment = 64;

// `size` is a multiple of `granule`. The result is aligned to any power of two
// up to `max_alignment` that divides it, or is null.
void* allocate(std::size_t size) noexcept;
// On any thread, and in any copy of the runtime.
void free(void* block, std::size_t size) noexcept;

} // namespace weft::detail::block_pool

#endif // WEFT_SRC_BLOCK_POOL_H
