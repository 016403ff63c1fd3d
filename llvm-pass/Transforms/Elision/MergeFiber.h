//===- MergeFiber.h - Make a fiber a part of its maker --------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_ELISION_MERGEFIBER_H
#define WEFT_LLVM_PASS_TRANSFORMS_ELISION_MERGEFIBER_H

#include "Analysis/Effort.h"
#include "FiberABI.h"
#include "Transforms/Elision/Flattener.h"

namespace weft {

/// After a refusal, the function is of no use. \p Number differs for each fiber
/// of a module.
llvm::Error mergeFiber(CreateCall Create, unsigned Number, Flattener &Calls,
                       Effort &Time, llvm::FunctionAnalysisManager &FAM);

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_ELISION_MERGEFIBER_H
