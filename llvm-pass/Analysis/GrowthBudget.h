//===- GrowthBudget.h - How much code a pass may add ----------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_ANALYSIS_GROWTHBUDGET_H
#define WEFT_LLVM_PASS_ANALYSIS_GROWTHBUDGET_H

#include "llvm/IR/Module.h"

namespace weft {

/// Each optimisation is cheap at one call, but a program may have thousands.
/// Passes work from the switch outwards, so what they give up when this runs
/// out is what the fewest paths share. Amounts are in IR instructions.
class GrowthBudget {
public:
  static constexpr llvm::StringLiteral Reason =
      "the module has grown enough; raise -mllvm -weft-growth-percent";

  /// \p Least is the allowance of a module in which few functions suspend.
  GrowthBudget(const llvm::Module &M, unsigned Least);

  bool allows(uint64_t Amount) const { return Amount <= Left; }
  /// The same, but keeps half of the budget for loops.
  bool allowsOutsideLoops(uint64_t Amount) const {
    return Amount == 0 || Amount + Whole / 2 <= Left;
  }
  void spend(uint64_t Amount) { Left -= std::min(Amount, Left); }

private:
  uint64_t Whole, Left;
};

/// The size of \p F once its switches have been expanded.
uint64_t expandedSize(const llvm::Function &F);

} // namespace weft

#endif // WEFT_LLVM_PASS_ANALYSIS_GROWTHBUDGET_H
