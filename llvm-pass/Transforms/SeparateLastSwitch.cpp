//===- SeparateLastSwitch.cpp - Keep a fiber's last switch apart ----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs before the SimplifyCFG that merges like calls. That would turn
///
/// \code
///   if (done) { switch(fn); unreachable } else { switch(fn); }
/// \endcode
///
/// into one switch that is not the last, and \c fn could then be hoisted onto
/// the stack that it frees.
///
//===----------------------------------------------------------------------===//

#include "Analysis/Injection.h"
#include "Passes.h"
#include "SwitchABI.h"

using namespace llvm;
using namespace weft;

PreservedAnalyses SeparateLastSwitchPass::run(Function &F,
                                              FunctionAnalysisManager &) {
  if (mentionsSwitch(*F.getParent()))
    for (CallBase *Last : findLastSwitches(F))
      Last->setCannotMerge();
  // No analysis reads that attribute.
  return PreservedAnalyses::all();
}
