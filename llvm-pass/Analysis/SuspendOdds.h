//===- SuspendOdds.h - How likely a call is to suspend --------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Everything that speeds up a suspension slows down a call that does not
/// suspend. These estimates decide which of the two a function is tuned for.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_ANALYSIS_SUSPENDODDS_H
#define WEFT_LLVM_PASS_ANALYSIS_SUSPENDODDS_H

#include "llvm/ADT/ArrayRef.h"
#include "llvm/ADT/DenseMap.h"
#include "llvm/ADT/DenseSet.h"
#include "llvm/ADT/SmallVector.h"
#include <cstdint>
#include <vector>

namespace llvm {
class CallBase;
class Function;
class Instruction;
class Module;
} // namespace llvm

namespace weft {

struct Frequencies;

class SuspendOdds {
public:
  /// A call that can suspend, by how its function reaches it.
  struct Site {
    enum Kind : uint8_t {
      /// Worth tuning the function for.
      Usual,
      /// On one of several paths, of which another may be the one that matters.
      Sometimes,
      /// Marked or measured as unlikely.
      Rare
    };
    llvm::CallBase *Call;
    Kind Path;
    /// In a loop that does more than wait, and so probably runs many times.
    bool IsInWorkLoop = false;
  };

  /// \p M must have been marked.
  explicit SuspendOdds(llvm::Module &M);

  /// The can-suspend functions that may be optimised, callees first.
  llvm::ArrayRef<llvm::Function *> bottomUp() const { return Order; }
  bool isRecursive(const llvm::Function &F) const {
    return Recursive.contains(&F);
  }
  bool usuallySuspends(const llvm::Function &F) const;

  bool rarelySuspends(const llvm::Function &F) const;

  /// Whether \p F has a path that does its job without suspending, and not only
  /// ones that return at once. It may then suspend on very few of its calls.
  bool hasFastPath(const llvm::Function &F) const {
    return !usuallySuspends(F) && WithFastPath.contains(&F);
  }

  /// The branch or call that lets most calls of \p F return without suspending.
  const llvm::Instruction *culpritOf(const llvm::Function &F) const {
    return Culprits.lookup(&F);
  }

  /// Estimates \p F from its callees. Call it for each of bottomUp() in turn,
  /// and again after changing one.
  llvm::SmallVector<Site, 4> estimate(llvm::Function &F);

private:
  double pour(llvm::Function &F, const Frequencies &Flow);
  double oddsOf(const llvm::CallBase &Call) const;

  std::vector<llvm::Function *> Order;
  llvm::DenseSet<const llvm::Function *> Recursive, WithFastPath;
  llvm::DenseMap<const llvm::Function *, double> Odds;
  llvm::DenseMap<const llvm::Function *, const llvm::Instruction *> Culprits;
};

} // namespace weft

#endif // WEFT_LLVM_PASS_ANALYSIS_SUSPENDODDS_H
