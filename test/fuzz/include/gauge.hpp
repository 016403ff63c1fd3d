// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// How much stack each fiber needs, as seen from the calls that it makes.

#ifndef WEFT_TEST_FUZZ_GAUGE_HPP
#define WEFT_TEST_FUZZ_GAUGE_HPP

#include "values.hpp"

inline constexpr int slots = 5; // Slot 0 is the main fiber's.
inline constexpr u64 stack_size = 32 << 20;

class stack_gauge {
public:
  void set_top(int slot, const void* top) {
    tops_[slot] = reinterpret_cast<u64>(top);
  }

  // The caller is about to use `more` bytes below its frame. The address says
  // whose stack that is, since an injected function may run on either.
  [[gnu::noinline]] void note(u64 more = 0) {
    const u64 here = reinterpret_cast<u64>(__builtin_frame_address(0)) - more;
    for (int slot = 1; slot != slots; ++slot) {
      const u64 depth = tops_[slot] - here;
      if (depth < stack_size - 4096 && depth > depths_[slot])
        depths_[slot] = depth;
    }
  }

  void note_throw() { note(unwinder_bytes); }

  u64 depth(int slot) const { return depths_[slot]; }

  u64 deepest() const {
    u64 result = 0;
    for (const u64 depth : depths_)
      result = depth > result ? depth : result;
    return result;
  }

private:
  static constexpr u64 unwinder_bytes = 8192;

  u64 tops_[slots] = {};
  u64 depths_[slots] = {};
};

#endif // WEFT_TEST_FUZZ_GAUGE_HPP
