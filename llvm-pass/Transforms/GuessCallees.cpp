//===- GuessCallees.cpp - See a switch behind an indirect call ------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs after the inliner. An indirect call that has one likely callee, which
/// can suspend, gets a test and a direct call. The passes that follow can then
/// see the switch from all that leads to it. A wrong guess costs that test.
///
/// \code
///   call %p()       if (%p == @yield) call @yield() else call %p()
/// \endcode
///
//===----------------------------------------------------------------------===//

#include "Analysis/CallTargets.h"
#include "Analysis/SuspendAnalysis.h"
#include "Passes.h"
#include "Remarks.h"
#include "SwitchABI.h"
#include "llvm/ADT/Statistic.h"
#include "llvm/Analysis/IndirectCallVisitor.h"
#include "llvm/IR/MDBuilder.h"
#include "llvm/Support/DebugCounter.h"
#include "llvm/Transforms/Utils/CallPromotionUtils.h"

using namespace llvm;
using namespace weft;

#define DEBUG_TYPE "weft-guess-callees"

ALWAYS_ENABLED_STATISTIC(
    NumGuessed, "Number of indirect calls given a direct path to a switch");
DEBUG_COUNTER(GuessCounter, "weft-guess",
              "Controls which indirect calls get a direct path");

/// On the indirect call that remains when the guess is wrong.
static constexpr StringLiteral Guessed = "weft-guessed";
/// How many indirect calls may lie between a function and its switch.
static constexpr unsigned MaxRounds = 3;

static bool canSuspend(const Function *F) {
  return suspensionOf(*F) == Suspension::Can;
}

static std::string findObstacle(const CallBase &Call,
                                const CallTargets::Guess &Guess,
                                bool SeesWholeProgram) {
  Function *Callee = Guess.Callees.front();
  if (!Guess.IsSpecific && !SeesWholeProgram)
    return "other files may have other callees; use -flto, or call it directly";
  if (Guess.Callees.size() > 1)
    return "it may also reach " +
           nameOf("", **find_if(Guess.Callees,
                                [&](Function *F) {
                                  return F !=
                                         *find_if(Guess.Callees, canSuspend);
                                }))
               .Val +
           "; call the likely one directly";
  if (Call.getFunction()->hasOptSize())
    return "the caller is optimised for size";
  // An operand bundle, such as KCFI's, belongs to the indirect call, and a
  // musttail call cannot be split in two.
  if (Call.hasOperandBundles() || Call.isMustTailCall() ||
      Call.getCallingConv() != Callee->getCallingConv() ||
      !isLegalToPromote(Call, Callee))
    return "the call cannot be made direct";
  return {};
}

/// Calls \p Visit with each indirect call that may reach a can-suspend
/// function.
static void
forEachGuess(Module &M,
             function_ref<void(CallBase &, const CallTargets::Guess &)> Visit) {
  CallTargets Targets(M);
  if (Targets.empty())
    return;
  for (Function &F : M)
    if (!F.hasOptNone() && !F.hasFnAttribute(attribute::NoCanSuspend))
      for (CallBase *Call : findIndirectCalls(F))
        if (CallTargets::Guess Guess = Targets.guess(*Call);
            !Call->hasFnAttr(Guessed) && any_of(Guess.Callees, canSuspend))
          Visit(*Call, Guess);
}

PreservedAnalyses GuessCalleesPass::run(Module &M, ModuleAnalysisManager &AM) {
  if (!knowsOfSuspension(M))
    return PreservedAnalyses::all();

  bool Changed = false;
  for (unsigned Round = 0; Round != MaxRounds; ++Round) {
    bool HasGuessed = false;
    forEachGuess(M, [&](CallBase &Call, const CallTargets::Guess &Guess) {
      if (!findObstacle(Call, Guess, SeesWholeProgram).empty() ||
          !DebugCounter::shouldExecute(GuessCounter))
        return;
      Function *Callee = Guess.Callees.front();
      remark(RemarkKind::Passed, "Guessed", RemarkSite::at(Call),
             [&](Remark &R) {
               R << "this indirect call gets a direct path to "
                 << nameOf("Callee", *Callee) << ", which can suspend";
             });
      promoteCallWithIfThenElse(
          Call, Callee, MDBuilder(M.getContext()).createLikelyBranchWeights());
      Call.addFnAttr(Attribute::get(M.getContext(), Guessed));
      ++NumGuessed;
      HasGuessed = Changed = true;
    });
    if (!HasGuessed)
      break;
    markSuspension(M);
    WeighErrorsPass().run(M, AM);
  }

  if (wantsRemarks(M.getContext()))
    forEachGuess(M, [&](CallBase &Call, const CallTargets::Guess &Guess) {
      if (std::string Obstacle = findObstacle(Call, Guess, SeesWholeProgram);
          !Obstacle.empty())
        remark(RemarkKind::Missed, "NotGuessed", RemarkSite::at(Call),
               [&](Remark &R) {
                 R << "this virtual or indirect call hides "
                   << nameOf("Callee", **find_if(Guess.Callees, canSuspend))
                   << ", which can suspend, from "
                   << nameOf("Function", *Call.getFunction())
                   << " and its callers: " << ore::NV("Reason", Obstacle);
               });
    });
  return Changed ? PreservedAnalyses::none() : PreservedAnalyses::all();
}
