//===- SelectRoutine.cpp - Apply -fweft-fenv to each switch ---------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs first. The flag changes what a switch does, so it must become a choice
/// of routine before the module can reach a tool that has no Weft plugin.
///
//===----------------------------------------------------------------------===//

#include "Passes.h"
#include "SwitchABI.h"
#include "llvm/IR/Module.h"

using namespace llvm;
using namespace weft;

PreservedAnalyses SelectRoutinePass::run(Module &M, ModuleAnalysisManager &) {
  Function *Plain = M.getFunction(symbol::Switch);
  if (!Plain || !Plain->isDeclaration() ||
      !Plain->hasFnAttribute(attribute::FEnv))
    return PreservedAnalyses::all();

  Plain->replaceAllUsesWith(M.getOrInsertFunction(symbol::SwitchFEnv,
                                                  Plain->getFunctionType(),
                                                  Plain->getAttributes())
                                .getCallee());
  return PreservedAnalyses::none();
}
