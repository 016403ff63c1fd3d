//===- InlineUtils.h - Inline after the inliner has run -------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_INLINEUTILS_H
#define WEFT_LLVM_PASS_TRANSFORMS_INLINEUTILS_H

#include "llvm/IR/Instructions.h"
#include "llvm/IR/PassManager.h"

namespace weft {

/// Why the direct call \p Call must not be inlined, or empty if it may.
llvm::StringRef findInliningObstacle(llvm::CallBase &Call,
                                     llvm::FunctionAnalysisManager &FAM);

/// The same, whatever attributes ask for or against inlining.
llvm::StringRef findHardObstacle(llvm::CallBase &Call,
                                 llvm::FunctionAnalysisManager &FAM);

/// Our IR passes run after the stock simplification pipeline, so they run the
/// passes that profit from inlining themselves, on what they changed.
void cleanUp(llvm::Function &F, llvm::FunctionAnalysisManager &FAM);

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_INLINEUTILS_H
