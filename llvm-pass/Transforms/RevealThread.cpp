//===- RevealThread.cpp - Undo HideThread where that is safe --------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs after inlining. A function in which nothing may suspend gets the code
/// that it would have had without -fweft-migrate. See ThreadAccess.h.
///
//===----------------------------------------------------------------------===//

#include "Analysis/SuspendAnalysis.h"
#include "Analysis/ThreadAccess.h"
#include "Passes.h"
#include "Transforms/InlineUtils.h"
#include "llvm/ADT/Statistic.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Module.h"
#include "llvm/Support/DebugCounter.h"
#include "llvm/Transforms/Utils/Cloning.h"

using namespace llvm;
using namespace weft;

#define DEBUG_TYPE "weft-reveal-thread"

ALWAYS_ENABLED_STATISTIC(NumRevealed, "Number of accessor calls undone");
ALWAYS_ENABLED_STATISTIC(NumShared,
                         "Number of accessor calls that reuse an earlier one");
DEBUG_COUNTER(RevealCounter, "weft-reveal",
              "Controls which functions lose accessor calls");

/// Whether \p F returns one value for as long as its caller stays on a thread.
static bool isPerThread(const Function &F) {
  // A link may have supplied the body, of which the claim need not be true.
  return F.hasFnAttribute(attribute::Accessor) ||
         (F.hasFnAttribute(attribute::PerThread) && F.isDeclaration());
}

static CallInst *asAccess(Instruction &I) {
  auto *Call = dyn_cast<CallInst>(&I);
  const Function *Callee = Call ? Call->getCalledFunction() : nullptr;
  return Callee && isPerThread(*Callee) && !Call->isMustTailCall() ? Call
                                                                   : nullptr;
}

static bool maySuspend(const Instruction &I) {
  const auto *Call = dyn_cast<CallBase>(&I);
  return Call && suspensionOf(*Call) != Suspension::Cannot;
}

/// Shares results across the calls that cannot suspend but do write memory.
static bool shareWithin(BasicBlock &BB) {
  SmallDenseMap<Function *, CallInst *> Known;
  bool Changed = false;
  for (Instruction &I : make_early_inc_range(BB)) {
    if (maySuspend(I))
      Known.clear();
    CallInst *Access = asAccess(I);
    if (!Access)
      continue;
    auto [Earlier, IsFirst] =
        Known.try_emplace(Access->getCalledFunction(), Access);
    if (IsFirst)
      continue;
    Access->replaceAllUsesWith(Earlier->second);
    Access->eraseFromParent();
    ++NumShared;
    Changed = true;
  }
  return Changed;
}

static bool reveal(Function &F) {
  SmallVector<CallInst *> Accesses;
  for (Instruction &I : instructions(F))
    if (CallInst *Access = asAccess(I))
      Accesses.push_back(Access);
  if (Accesses.empty() || !DebugCounter::shouldExecute(RevealCounter))
    return false;
  if (F.hasFnAttribute(Attribute::AlwaysInline) ||
      any_of(instructions(F), maySuspend))
    return count_if(F, shareWithin) != 0;

  for (CallInst *Access : Accesses) {
    InlineFunctionInfo Info;
    if (!InlineFunction(*Access, Info).isSuccess())
      Access->setDoesNotAccessMemory();
    ++NumRevealed;
  }
  // Whoever optimises this IR again must not inline it into what may suspend.
  F.addFnAttr(Attribute::NoInline);
  return true;
}

PreservedAnalyses RevealThreadPass::run(Module &M, ModuleAnalysisManager &AM) {
  if (none_of(M, isPerThread))
    return PreservedAnalyses::all();
  markSuspension(M);
  auto &FAM = AM.getResult<FunctionAnalysisManagerModuleProxy>(M).getManager();
  for (Function &F : M)
    if (!F.hasOptNone() && reveal(F))
      cleanUp(F, FAM);
  return PreservedAnalyses::none();
}
