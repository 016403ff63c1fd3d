// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Contexts with shared handles and parents, after N4397. See
// docs/interfaces.md.

#ifndef WEFT_EXECUTION_CONTEXT_HPP
#define WEFT_EXECUTION_CONTEXT_HPP

#include <weft/detail/context_block.hpp>

namespace weft::inline weft_v2 {

class execution_context {
  using block = detail::context_block;

public:
  execution_context(const execution_context& other) noexcept
      : block_(other.block_) {
    if (block_ != nullptr)
      block_->add_handle();
  }
  execution_context(execution_context&& other) noexcept
      : block_(std::exchange(other.block_, nullptr)) {}

  execution_context& operator=(execution_context other) noexcept {
    std::swap(block_, other.block_);
    return *this;
  }

  ~execution_context() {
    if (block_ != nullptr)
      block_->remove_handle();
  }

  static execution_context current() {
    block& running = block::running();
    running.add_handle();
    return execution_context(&running);
  }

  // Resumes this context, whose parent the caller becomes.
  WEFT_DETAIL_INLINE execution_context& operator()() {
    block::resume(block_);
    return *this;
  }

  explicit operator bool() const noexcept {
    return block_ != nullptr && !block_->has_ended();
  }
  bool operator!() const noexcept { return !static_cast<bool>(*this); }

  bool operator==(const execution_context&) const noexcept = default;

private:
  template <stack_allocator Allocator, std::invocable F>
  friend execution_context resumable(Allocator hint, F body);

  explicit execution_context(block* adopted) noexcept : block_(adopted) {}

  block* block_;
};

// N4397's `[captures]() resumable(hint) { body }`.
template <stack_allocator Allocator, std::invocable F>
execution_context resumable(Allocator hint, F body) {
  return execution_context(detail::context_block::make(std::move(hint), body));
}

} // namespace weft::inline weft_v2

#endif // WEFT_EXECUTION_CONTEXT_HPP
