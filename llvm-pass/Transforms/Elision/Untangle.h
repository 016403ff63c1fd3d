//===- Untangle.h - Make plain loops of two merged fibers -----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// The loop optimisers need natural loops, and merged fibers are a state
/// machine. LLVM's jump threading will not cross a loop's header, so three
/// steps of our own take the machine apart, with PathStates.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_ELISION_UNTANGLE_H
#define WEFT_LLVM_PASS_TRANSFORMS_ELISION_UNTANGLE_H

#include "Analysis/PathStates.h"
#include "llvm/IR/PassManager.h"

namespace weft {

/// Removes the edges that no state takes, and replaces the values that are the
/// same in all. Returns whether that changed anything.
bool prune(llvm::Function &F, const PathStates &States);

/// Prunes, makes choices earlier, and copies up to \p Budget instructions so
/// that the branches on a state go, until none of those finds more to do.
void untangle(llvm::Function &F, unsigned Budget, Effort &Time,
              llvm::FunctionAnalysisManager &FAM);

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_ELISION_UNTANGLE_H
