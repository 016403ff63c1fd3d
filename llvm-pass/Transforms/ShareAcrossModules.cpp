//===- ShareAcrossModules.cpp - Carry odds through ThinLTO ----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Under ThinLTO a module learns of another's function only by importing it. So
/// ExportOdds, the last pass before the link, writes on each function whether
/// it usually suspends, as its author could have.
///
/// A noinline function is never imported. Until ImportOdds, the first pass
/// after the link, it has a stand-in instead: a call that emits no code but
/// claims to return twice. The inliner refuses that as firmly, even in a linker
/// without these passes, and the importer does not mind. It is valid wherever
/// other passes move it.
///
//===----------------------------------------------------------------------===//

#include "Analysis/SuspendAnalysis.h"
#include "Analysis/SuspendOdds.h"
#include "Passes.h"
#include "SwitchABI.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/Module.h"

using namespace llvm;
using namespace weft;

static constexpr StringLiteral WasNoInline = "weft-noinline";

static bool isStandIn(const Instruction &I) {
  const auto *Call = dyn_cast<IntrinsicInst>(&I);
  return Call && Call->getIntrinsicID() == Intrinsic::sideeffect &&
         Call->canReturnTwice();
}

/// The inliner accepts it in a function that itself returns twice. Sanitizers
/// run before the link, and check the locals of its function less well.
static bool mayHaveStandIn(const Function &F) {
  return !F.hasFnAttribute(Attribute::ReturnsTwice) &&
         !F.hasFnAttribute(Attribute::SanitizeAddress) &&
         !F.hasFnAttribute(Attribute::SanitizeHWAddress);
}

PreservedAnalyses ExportOddsPass::run(Module &M, ModuleAnalysisManager &) {
  if (!knowsOfSuspension(M))
    return PreservedAnalyses::all();
  markSuspension(M);
  SuspendOdds Odds(M);
  for (Function *F : Odds.bottomUp())
    Odds.estimate(*F);

  for (Function *F : Odds.bottomUp()) {
    if (F->hasLocalLinkage() || F->doesNotReturn() || Odds.isRecursive(*F) ||
        !Odds.usuallySuspends(*F))
      continue;
    F->addFnAttr(attribute::UsuallySuspends);
    if (!F->hasFnAttribute(Attribute::NoInline) || !mayHaveStandIn(*F))
      continue;
    F->removeFnAttr(Attribute::NoInline);
    F->addFnAttr(WasNoInline);
    IRBuilder<>(&*F->getEntryBlock().getFirstNonPHIOrDbgOrAlloca())
        .CreateIntrinsic(Intrinsic::sideeffect, ArrayRef<Value *>())
        ->setCanReturnTwice();
  }
  return PreservedAnalyses::none();
}

PreservedAnalyses ImportOddsPass::run(Module &M, ModuleAnalysisManager &) {
  bool Changed = false;
  for (Function &F : M) {
    if (!F.hasFnAttribute(WasNoInline))
      continue;
    F.removeFnAttr(WasNoInline);
    F.addFnAttr(Attribute::NoInline);
    for (Instruction &I : make_early_inc_range(instructions(F)))
      if (isStandIn(I))
        I.eraseFromParent();
    Changed = true;
  }
  return Changed ? PreservedAnalyses::none() : PreservedAnalyses::all();
}
