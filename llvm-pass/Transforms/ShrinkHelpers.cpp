//===- ShrinkHelpers.cpp - Keep Weft's headers out of -O0 frames ----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs first, at -O0 only. Each always-inline layer between resume() and the
/// builtin would add its parameters to the frame of every function that
/// switches, and the smallest stack has no room for that. They have no debug
/// information, so nothing is lost by keeping them in registers.
///
//===----------------------------------------------------------------------===//

#include "Passes.h"
#include "SwitchABI.h"
#include "llvm/IR/Module.h"
#include "llvm/Transforms/Scalar/SROA.h"

using namespace llvm;
using namespace weft;

static bool isHelper(const Function &F) {
  StringRef Name = F.getName();
  return !F.isDeclaration() && F.hasFnAttribute(Attribute::AlwaysInline) &&
         (Name.starts_with("_ZN4weft6detail") ||
          Name.starts_with("_ZNSt13fiber_context") ||
          Name.starts_with("_ZNOSt13fiber_context"));
}

PreservedAnalyses ShrinkHelpersPass::run(Module &M, ModuleAnalysisManager &AM) {
  if (!mentionsSwitch(M))
    return PreservedAnalyses::all();
  auto &FAM = AM.getResult<FunctionAnalysisManagerModuleProxy>(M).getManager();
  for (Function &F : make_filter_range(M, isHelper))
    FAM.invalidate(F, SROAPass(SROAOptions::PreserveCFG).run(F, FAM));
  return PreservedAnalyses::none();
}
