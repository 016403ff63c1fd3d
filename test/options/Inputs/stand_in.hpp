// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A fiber_context without fibers, for stock Clang. Its entry function runs to
// the end at once, and a switch is a plain call.

#ifndef WEFT_TEST_STAND_IN_HPP
#define WEFT_TEST_STAND_IN_HPP

// Those of <fiber_context>, since some options break them.
#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <new>
#include <utility>

struct transfer {
  void* from;
  void* data;
};

[[gnu::weak]] transfer plain_call(void* target, void* data,
                                  transfer (*fn)(void*, void*)) {
  return fn ? fn(target, data) : transfer{target, data};
}

class fiber_context {
public:
  fiber_context() = default;
  template <class F> explicit fiber_context(F entry) { entry(fiber_context()); }

  [[gnu::always_inline]] fiber_context resume() && {
    return adopt(plain_call(handle_, nullptr, nullptr).from);
  }
  template <class F> [[gnu::always_inline]] fiber_context resume_with(F fn) && {
    return adopt(plain_call(handle_, &fn, inject<F>).from);
  }
  explicit operator bool() const { return handle_ != nullptr; }

private:
  static fiber_context adopt(void* handle) {
    fiber_context result;
    result.handle_ = handle;
    return result;
  }
  template <class F> static transfer inject(void* from, void* fn) {
    return {(*static_cast<F*>(fn))(adopt(from)).handle_, nullptr};
  }

  void* handle_ = nullptr;
};

inline void disown(fiber_context&) {}

#endif // WEFT_TEST_STAND_IN_HPP
