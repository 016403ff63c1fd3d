//===- Flattener.h - Bring the switches of a fiber into one function ------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Inlines the calls that elision and compaction must see through, within a
/// budget, and remembers for each call that results on which side it runs.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_ELISION_FLATTENER_H
#define WEFT_LLVM_PASS_TRANSFORMS_ELISION_FLATTENER_H

#include "Transforms/Elision/Switchboard.h"
#include "llvm/IR/PassManager.h"
#include "llvm/IR/ValueMap.h"
#include "llvm/Support/Error.h"

namespace weft {

class Flattener {
public:
  /// \p Original is the function whose draft is being changed.
  Flattener(const llvm::Function &Original, llvm::FunctionAnalysisManager &FAM,
            bool IsForElision = true)
      : Original(Original), FAM(FAM), IsForElision(IsForElision) {}

  /// Until this is called for it, a call is the maker's.
  void runInFiber(llvm::CallBase &Call, llvm::Value &Loan);
  /// Makes \p Call run on the side and the loan of \p Model.
  void runLike(llvm::CallBase &Call, llvm::CallBase &Model);
  Side sideOf(llvm::CallBase &Call) const { return contextOf(Call).Runner; }

  llvm::Value *loanFor(llvm::CallBase &Call) const {
    return contextOf(Call).Loan;
  }

  /// Returns the calls that take the place of \p Call. A refusal starts with
  /// \p Purpose, which the callee's name follows.
  llvm::Expected<llvm::SmallVector<llvm::CallBase *, 8>>
  inlineCall(llvm::CallBase &Call, llvm::StringRef Purpose);

  /// Gives each call that is left in \p F its loan.
  void lendCalls(llvm::Function &F);

  /// What was on the fiber's stack.
  llvm::ArrayRef<llvm::AllocaInst *> fiberLocals() const { return FiberLocals; }
  /// About as much as the fiber's values may need when they are spilled.
  uint64_t fiberSpills() const { return FiberSpills; }

private:
  static constexpr int NoParent = -1;
  struct Context {
    Side Runner = Side::Maker;
    llvm::Value *Loan = nullptr;
    /// The element of `Inlined` that the call came from.
    int Parent = NoParent;
  };

  struct StayWithCall : llvm::ValueMapConfig<llvm::Value *> {
    static constexpr bool FollowRAUW = false;
  };

  Context contextOf(llvm::CallBase &Call) const;
  llvm::StringRef findObstacle(llvm::CallBase &Call, int Parent) const;

  const llvm::Function &Original;
  llvm::FunctionAnalysisManager &FAM;
  bool IsForElision;
  llvm::ValueMap<llvm::Value *, Context, StayWithCall> Contexts;
  /// Each function that was inlined, and the element that it was called from.
  llvm::SmallVector<std::pair<const llvm::Function *, int>> Inlined;
  llvm::SmallVector<llvm::AllocaInst *> FiberLocals;
  uint64_t FiberSpills = 0;
  unsigned Added = 0;
};

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_ELISION_FLATTENER_H
