//===- Draft.h - A copy of a function to try a change on ------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_ELISION_DRAFT_H
#define WEFT_LLVM_PASS_TRANSFORMS_ELISION_DRAFT_H

#include "llvm/IR/PassManager.h"
#include "llvm/Transforms/Utils/ValueMapper.h"

namespace weft {

/// Whether a fiber can be elided is known only once that has been done. So it
/// is done to a draft, which then replaces the original's body or is discarded.
class Draft {
public:
  Draft(llvm::Function &Original, llvm::FunctionAnalysisManager &FAM);
  Draft(const Draft &) = delete;
  ~Draft();

  llvm::Function &function() const { return *Copy; }
  /// The copy of an instruction of the original. Null if it has been deleted.
  llvm::Value *copyOf(const llvm::Value *V) const { return Copies.lookup(V); }

  /// Deletes the original's instructions, and moves the draft's there.
  void commit();

private:
  llvm::Function &Original;
  llvm::FunctionAnalysisManager &FAM;
  llvm::Function *Copy;
  llvm::ValueToValueMapTy Copies;
};

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_ELISION_DRAFT_H
