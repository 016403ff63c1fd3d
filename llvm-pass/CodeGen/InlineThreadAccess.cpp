//===- InlineThreadAccess.cpp - Inline what -fweft-migrate hid ------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs at the start of code generation, when nothing can share or move an
/// accessor's result any more. Where a variable lies at a fixed distance from
/// the thread pointer, as in an executable, each call of its accessor becomes
/// assembly that reads that pointer afresh. See ThreadAccess.h.
///
//===----------------------------------------------------------------------===//

#include "Analysis/ThreadAccess.h"
#include "Passes.h"
#include "Target/SwitchTarget.h"
#include "llvm/ADT/Statistic.h"
#include "llvm/CodeGen/TargetPassConfig.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/Module.h"
#include "llvm/InitializePasses.h"
#include "llvm/Pass.h"
#include "llvm/Target/TargetMachine.h"

using namespace llvm;
using namespace weft;

#define DEBUG_TYPE "weft-inline-thread"

ALWAYS_ENABLED_STATISTIC(NumAccesses, "Number of accessor calls made inline");

namespace {

class InlineThreadAccess final : public ModulePass {
public:
  static char ID;
  InlineThreadAccess() : ModulePass(ID) {}

  void getAnalysisUsage(AnalysisUsage &AU) const override {
    AU.addRequired<TargetPassConfig>();
  }

  bool runOnModule(Module &M) override;
};

} // namespace

/// The variable whose address \p Accessor returns, if that is all that it does.
static const GlobalValue *variableOf(const Function &Accessor) {
  const GlobalValue *Variable = nullptr;
  for (const Instruction &I : instructions(Accessor))
    if (const auto *Call = dyn_cast<IntrinsicInst>(&I);
        Call && Call->getIntrinsicID() == Intrinsic::threadlocal_address)
      Variable = dyn_cast<GlobalValue>(Call->getArgOperand(0));
  return Variable && Variable->hasName() ? Variable : nullptr;
}

bool InlineThreadAccess::runOnModule(Module &M) {
  const auto &TM = getAnalysis<TargetPassConfig>().getTM<TargetMachine>();
  const SwitchTarget &Target = *SwitchTarget::get(TM.getTargetTriple());
  if (TM.getCodeModel() == CodeModel::Tiny || skipModule(M))
    return false;

  bool Changed = false;
  for (Function &Accessor : make_early_inc_range(M)) {
    const GlobalValue *Variable = Accessor.hasFnAttribute(attribute::Accessor)
                                      ? variableOf(Accessor)
                                      : nullptr;
    if (!Variable || TM.getTLSModel(Variable) < TLSModel::InitialExec)
      continue;
    for (User *U : make_early_inc_range(Accessor.users())) {
      auto *Call = dyn_cast<CallInst>(U);
      if (!Call || Call->getCalledOperand() != &Accessor ||
          !Target.obstacle(*Call->getFunction(), TM).empty())
        continue;
      IRBuilder<> B(Call);
      Call->replaceAllUsesWith(
          Target.createFreshThreadAddress(B, nameInAsm(*Variable)));
      Call->eraseFromParent();
      ++NumAccesses;
      Changed = true;
    }
    if (Accessor.isDefTriviallyDead())
      Accessor.eraseFromParent();
  }
  return Changed;
}

char InlineThreadAccess::ID = 0;
char &weft::InlineThreadAccessID = InlineThreadAccess::ID;

INITIALIZE_PASS_BEGIN(InlineThreadAccess, DEBUG_TYPE,
                      "Weft: inline thread-local accessors", false, false)
INITIALIZE_PASS_DEPENDENCY(TargetPassConfig)
INITIALIZE_PASS_END(InlineThreadAccess, DEBUG_TYPE,
                    "Weft: inline thread-local accessors", false, false)
