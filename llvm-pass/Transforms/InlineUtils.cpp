//===- InlineUtils.cpp - Inline after the inliner has run -----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/InlineUtils.h"
#include "Analysis/Linkage.h"
#include "llvm/Analysis/AssumptionCache.h"
#include "llvm/Analysis/InlineCost.h"
#include "llvm/Analysis/TargetLibraryInfo.h"
#include "llvm/Analysis/TargetTransformInfo.h"
#include "llvm/Transforms/InstCombine/InstCombine.h"
#include "llvm/Transforms/Scalar/EarlyCSE.h"
#include "llvm/Transforms/Scalar/JumpThreading.h"
#include "llvm/Transforms/Scalar/SROA.h"
#include "llvm/Transforms/Scalar/SimplifyCFG.h"
#include "llvm/Transforms/Utils/Cloning.h"

using namespace llvm;

static constexpr int NoThreshold = 1000000;

StringRef weft::findInliningObstacle(CallBase &Call,
                                     FunctionAnalysisManager &FAM) {
  Function &Callee = *Call.getCalledFunction();
  if (isReplaceable(Callee))
    return whyReplaceable(Callee);
  auto GetTLI = [&](Function &F) -> const TargetLibraryInfo & {
    return FAM.getResult<TargetLibraryAnalysis>(F);
  };
  auto GetAssumptions = [&](Function &F) -> AssumptionCache & {
    return FAM.getResult<AssumptionAnalysis>(F);
  };
  // Weft's passes weigh size themselves, so only the inliner's outright
  // refusals count.
  InlineCost Cost = getInlineCost(Call, getInlineParams(NoThreshold),
                                  FAM.getResult<TargetIRAnalysis>(Callee),
                                  GetAssumptions, GetTLI);
  if (Cost.isNever())
    return Cost.getReason();
  // It does not ask these of an always_inline function, or the last at all.
  return findHardObstacle(Call, FAM);
}

StringRef weft::findHardObstacle(CallBase &Call, FunctionAnalysisManager &FAM) {
  Function &Callee = *Call.getCalledFunction();
  if (isReplaceable(Callee))
    return whyReplaceable(Callee);
  if (!FAM.getResult<TargetIRAnalysis>(Callee).areInlineCompatible(
          Call.getCaller(), &Callee))
    return "it needs other target features";
  InlineFunctionInfo Info;
  InlineResult Result = isInlineViable(Callee);
  if (Result.isSuccess())
    Result = CanInlineCallSite(Call, Info);
  return Result.isSuccess() ? "" : Result.getFailureReason();
}

void weft::cleanUp(Function &F, FunctionAnalysisManager &FAM) {
  FunctionPassManager Passes;
  Passes.addPass(SROAPass(SROAOptions::ModifyCFG));
  Passes.addPass(EarlyCSEPass(/*UseMemorySSA=*/true));
  Passes.addPass(InstCombinePass());
  Passes.addPass(JumpThreadingPass());
  Passes.addPass(SimplifyCFGPass());
  FAM.invalidate(F, PreservedAnalyses::none());
  Passes.run(F, FAM);
}
