//===- Frequencies.h - Block frequencies without a pass manager -----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_ANALYSIS_FREQUENCIES_H
#define WEFT_LLVM_PASS_ANALYSIS_FREQUENCIES_H

#include "llvm/Analysis/BlockFrequencyInfo.h"
#include "llvm/Analysis/BranchProbabilityInfo.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/IR/Dominators.h"

namespace weft {

/// For passes that change a function as they go, or that run as module passes
/// in the code generator.
struct Frequencies {
  explicit Frequencies(llvm::Function &F)
      : DT(F), LI(DT), BPI(F, LI, nullptr, &DT), BFI(F, BPI, LI) {}

  llvm::DominatorTree DT;
  llvm::LoopInfo LI;
  llvm::BranchProbabilityInfo BPI;
  llvm::BlockFrequencyInfo BFI;
};

} // namespace weft

#endif // WEFT_LLVM_PASS_ANALYSIS_FREQUENCIES_H
