// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Under a tool, a fiber of <weft/context.h> keeps a seal in its storage until
// it is released. That shows that the memory below is still a header, and so
// that the tools have not taken the fiber to have ended.

#ifndef WEFT_SRC_CONTEXT_SEAL_H
#define WEFT_SRC_CONTEXT_SEAL_H

#include "fiber_header.h"
#include "tools/fiber.h"

namespace weft::detail {

class context_seal {
public:
  explicit context_seal(stack_memory stack)
      : word_(reinterpret_cast<std::uintptr_t*>(
            place_storage(stack, foreign_storage_size, 1))) {}

  [[nodiscard]] void* storage() const { return word_; }
  void set() const { *word_ = expected(); }
  void clear() const { *word_ = 0; }

  // The stack may never have had a fiber.
  [[nodiscard]] bool is_intact() const {
    return !tools::valgrind::is_invalid(word_) &&
           !tools::valgrind::is_invalid(&header_of(word_).tools) &&
           *word_ == expected();
  }

private:
  [[nodiscard]] std::uintptr_t expected() const {
    constexpr std::uintptr_t unlike_any_address = 0x7765'6674'5f63'7478;
    return tools::number(tools::as_seen_by_fiber(word_)) ^
           tools::number(header_of(word_).tools) ^ unlike_any_address;
  }

  std::uintptr_t* word_;
};

} // namespace weft::detail

#endif // WEFT_SRC_CONTEXT_SEAL_H
