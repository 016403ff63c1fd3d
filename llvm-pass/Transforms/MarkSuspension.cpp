//===- MarkSuspension.cpp - Record what can suspend as attributes ---------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs before the optimiser, when every function of the source is still there,
/// and again after it, when more calls are direct.
///
//===----------------------------------------------------------------------===//

#include "Analysis/SuspendAnalysis.h"
#include "Passes.h"

using namespace llvm;
using namespace weft;

PreservedAnalyses MarkSuspensionPass::run(Module &M, ModuleAnalysisManager &) {
  // No analysis reads these attributes.
  if (knowsOfSuspension(M))
    markSuspension(M);
  return PreservedAnalyses::all();
}
