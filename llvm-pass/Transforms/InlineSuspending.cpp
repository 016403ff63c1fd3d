//===- InlineSuspending.cpp - Inline towards a switch ---------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs after the inliner, whose cost model knows nothing of what a frame costs
/// when a switch happens inside it: every register saved, and a return that the
/// CPU cannot predict.
///
//===----------------------------------------------------------------------===//

#include "Analysis/GrowthBudget.h"
#include "Analysis/StackUse.h"
#include "Analysis/SuspendAnalysis.h"
#include "Analysis/SuspendOdds.h"
#include "FiberABI.h"
#include "Passes.h"
#include "Remarks.h"
#include "SwitchBuilder.h"
#include "Transforms/InlineUtils.h"
#include "llvm/ADT/Statistic.h"
#include "llvm/IR/Module.h"
#include "llvm/Support/DebugCounter.h"
#include "llvm/Transforms/Utils/Cloning.h"

using namespace llvm;
using namespace weft;

#define DEBUG_TYPE "weft-inline"

ALWAYS_ENABLED_STATISTIC(NumInlined,
                         "Number of calls inlined towards a switch");
DEBUG_COUNTER(InlineCounter, "weft-inline",
              "Controls which calls are inlined towards a switch");

/// In IR instructions. The stock inliner stops at about 50.
static constexpr unsigned MaxCalleeSize = 150;
static constexpr unsigned MaxCallerSize = 2000;
static constexpr unsigned LeastBudget = 2000;

namespace {
/// A caller's size and frame, after the calls inlined so far.
struct Growth {
  unsigned Size;
  uint64_t ExtraFrameBytes = 0;
};
} // namespace

/// Inlining copies the aggregates that are passed by value into locals.
static uint64_t frameBytesOf(const CallBase &Call) {
  return fixedFrameBytes(*Call.getCalledFunction()) + byValueBytes(Call);
}

/// Inlining the only call of a local function adds nothing, since the function
/// is then deleted.
static uint64_t growthBy(const Function &Callee) {
  return Callee.hasLocalLinkage() && Callee.hasOneUse() ? 0
                                                        : expandedSize(Callee);
}

static StringRef findObstacle(SuspendOdds::Site Site, Growth Caller,
                              const SuspendOdds &Odds,
                              const GrowthBudget &Budget,
                              FunctionAnalysisManager &FAM) {
  const Function &Callee = *Site.Call->getCalledFunction();
  if (Callee.hasFnAttribute(Attribute::NoInline) || Site.Call->isNoInline())
    return "it is noinline";
  if (Odds.rarelySuspends(Callee))
    return "it is unlikely to suspend";
  if (Site.Path != SuspendOdds::Site::Usual)
    return "the caller does not always get there";
  if (Site.Call->getFunction()->hasOptSize())
    return "the caller is optimised for size";
  if (Odds.isRecursive(Callee))
    return "it is recursive";
  if (Callee.getInstructionCount() > MaxCalleeSize)
    return "it is too large";
  if (Caller.Size > MaxCallerSize)
    return "the caller is too large";
  if (hasDynamicAlloca(Callee))
    return "it allocates on the stack";
  if (Caller.ExtraFrameBytes + frameBytesOf(*Site.Call) > MaxExtraFrameBytes)
    return "its locals would enlarge the caller's frame";
  // Unlike locals, the spills of one call share their slots with the next's.
  if (spilledBytes(Callee) > MaxExtraFrameBytes)
    return "its live values would enlarge the caller's frame";
  if (StringRef Obstacle = findInliningObstacle(*Site.Call, FAM);
      !Obstacle.empty())
    return Obstacle;
  uint64_t Added = growthBy(Callee);
  if (Site.IsInWorkLoop ? Budget.allows(Added)
                        : Budget.allowsOutsideLoops(Added))
    return {};
  return GrowthBudget::Reason;
}

static bool inlineInto(Function &F, SuspendOdds &Odds, GrowthBudget &Budget,
                       FunctionAnalysisManager &FAM) {
  Growth Caller{F.getInstructionCount()};
  bool Changed = false;
  for (SuspendOdds::Site Site : Odds.estimate(F)) {
    CallBase &Call = *Site.Call;
    Function *Callee = Call.getCalledFunction();
    if (!Callee || Callee->isDeclaration() || roleOf(Call) != Role::None)
      continue;

    RemarkSite Where = RemarkSite::at(Call);
    // What a library inlines into itself is no concern of its user.
    Where.IsAboutFunction = wantsRemarks(F.getContext()) && isLibrary(*Callee);
    StringRef Obstacle = findObstacle(Site, Caller, Odds, Budget, FAM);
    if (Obstacle.empty()) {
      if (!DebugCounter::shouldExecute(InlineCounter))
        continue;
      Caller.ExtraFrameBytes += frameBytesOf(Call);
      Budget.spend(growthBy(*Callee));
      if (!Changed)
        gatherFixedLocals(F);
      InlineFunctionInfo Info;
      InlineResult Result =
          InlineFunction(Call, Info, /*MergeAttributes=*/true);
      Obstacle = Result.isSuccess() ? "" : Result.getFailureReason();
    }
    if (!Obstacle.empty()) {
      remark(RemarkKind::Missed, "NotInlined", Where, [&](Remark &R) {
        R << nameOf("Callee", *Callee) << " is not inlined towards its switch: "
          << ore::NV("Reason", Obstacle);
      });
      continue;
    }
    remark(RemarkKind::Passed, "Inlined", Where, [&](Remark &R) {
      R << nameOf("Callee", *Callee)
        << " is inlined because it leads to a switch";
    });
    ++NumInlined;
    Caller.Size += Callee->getInstructionCount();
    Changed = true;
  }
  return Changed;
}

PreservedAnalyses InlineSuspendingPass::run(Module &M,
                                            ModuleAnalysisManager &AM) {
  if (!knowsOfSuspension(M))
    return PreservedAnalyses::all();

  auto &FAM = AM.getResult<FunctionAnalysisManagerModuleProxy>(M).getManager();
  SuspendOdds Odds(M);
  GrowthBudget Budget(M, LeastBudget);
  bool Changed = false;
  for (Function *F : Odds.bottomUp())
    if (inlineInto(*F, Odds, Budget, FAM)) {
      cleanUp(*F, FAM);
      Odds.estimate(*F);
      Changed = true;
    }
  if (!Changed)
    return PreservedAnalyses::all();

  // Callers first, so that a chain goes at once. Comdats are left to GlobalDCE.
  for (Function *F : reverse(Odds.bottomUp()))
    if (F->isDefTriviallyDead() && !F->hasComdat()) {
      FAM.clear(*F, F->getName());
      F->eraseFromParent();
    }
  return PreservedAnalyses::none();
}
