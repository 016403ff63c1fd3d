//===- Effort.h - A bound on the time that an optimisation takes ----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_ANALYSIS_EFFORT_H
#define WEFT_LLVM_PASS_ANALYSIS_EFFORT_H

#include <cstdint>

namespace weft {

/// The unit is the time that a few passes take over one instruction.
class Effort {
public:
  explicit Effort(uint64_t Allowed) : Left(Allowed) {}

  bool isSpent() const { return Left == 0; }
  /// Returns whether there was enough.
  bool spend(uint64_t Amount) {
    Left = Amount < Left ? Left - Amount : 0;
    return !isSpent();
  }

private:
  uint64_t Left;
};

} // namespace weft

#endif // WEFT_LLVM_PASS_ANALYSIS_EFFORT_H
