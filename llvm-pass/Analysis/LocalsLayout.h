//===- LocalsLayout.h - Locals that can share their bytes -----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_ANALYSIS_LOCALSLAYOUT_H
#define WEFT_LLVM_PASS_ANALYSIS_LOCALSLAYOUT_H

#include "llvm/ADT/BitVector.h"
#include "llvm/IR/Instructions.h"

namespace weft {

/// Places fixed locals so that those overlap which are never alive together,
/// much as the code generator will.
struct LocalsLayout {
  LocalsLayout(const llvm::Function &F,
               llvm::ArrayRef<const llvm::AllocaInst *> Locals);
  /// Of all the fixed locals of \p F.
  static uint64_t bytesOf(const llvm::Function &F);

  llvm::SmallVector<uint64_t> Offsets;
  /// Those that have a byte in common with an earlier or later one.
  llvm::BitVector Shared;
  uint64_t Size = 0;
  llvm::Align Alignment;
};

} // namespace weft

#endif // WEFT_LLVM_PASS_ANALYSIS_LOCALSLAYOUT_H
