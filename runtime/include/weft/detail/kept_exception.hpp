// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A std::exception_ptr whose address is never passed to the C++ library. That
// would let the whole of the object that holds it escape, and a generator could
// then not be elided.

#ifndef WEFT_DETAIL_KEPT_EXCEPTION_HPP
#define WEFT_DETAIL_KEPT_EXCEPTION_HPP

#include <utility>
#include <weft/detail/unwind.hpp>

namespace weft::detail::inline weft_v2 {

class kept_exception {
public:
  kept_exception() noexcept = default;
  kept_exception(const kept_exception&) = delete;
  WEFT_DETAIL_INLINE ~kept_exception() { clear(); }

  // Call this while empty, and as the whole of a catch-all handler. If the
  // exception is unwanted, the optimiser may skip the throw and the handler.
  WEFT_DETAIL_INLINE void keep_current(bool is_unwanted) noexcept {
    word_ = keep(is_unwanted);
  }

  // Leaves this empty. The result is null, or must go to one of the next two.
  [[nodiscard]] WEFT_DETAIL_INLINE void* release() noexcept {
    return std::exchange(word_, nullptr);
  }

  [[noreturn, gnu::noinline, gnu::cold]] static void rethrow(void* released) {
    std::rethrow_exception(adopt(released));
  }

  [[noreturn, gnu::noinline, gnu::cold]] static void
  terminate(void* released) noexcept {
    terminate_with(adopt(released));
  }

  WEFT_DETAIL_INLINE void clear() noexcept {
    if (word_ != nullptr) [[unlikely]]
      discard(release());
  }

private:
  // In libstdc++ and libc++ it is one counted pointer, so its bytes may move.
  static_assert(sizeof(std::exception_ptr) == sizeof(void*));

  WEFT_DETAIL_ROLE("keep-exception")
  static void* keep(bool is_unwanted) noexcept {
    std::exception_ptr error = caught_exception();
    return is_unwanted ? nullptr : exchange_word(error, nullptr);
  }

  [[gnu::noinline]] static void discard(void* word) noexcept { adopt(word); }

  static std::exception_ptr adopt(void* word) noexcept {
    std::exception_ptr error;
    exchange_word(error, word);
    return error;
  }

  static void* exchange_word(std::exception_ptr& error, void* word) noexcept {
    void* old = nullptr;
    __builtin_memcpy(&old, static_cast<void*>(&error), sizeof old);
    __builtin_memcpy(static_cast<void*>(&error), &word, sizeof word);
    return old;
  }

  void* word_ = nullptr;
};

} // namespace weft::detail::inline weft_v2

#endif // WEFT_DETAIL_KEPT_EXCEPTION_HPP
