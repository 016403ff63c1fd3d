//===- AnswerQuestions.cpp - Tell the headers about a fiber ---------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs after elision, and replaces the calls of weft/detail/optimiser.hpp with
/// constants. The fibers that are left are not elided. Whether one has cleanups
/// decides how a generator is dropped: by an exception, or by freeing its
/// stack.
///
/// A producer can yield only where it has its consumer's handle, which starts
/// as an argument of its first function. So it is enough to follow that, and
/// look at the calls that it passes through.
///
//===----------------------------------------------------------------------===//

#include "Analysis/Linkage.h"
#include "FiberABI.h"
#include "Passes.h"
#include "SwitchABI.h"
#include "Transforms/InlineUtils.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/IntrinsicInst.h"

using namespace llvm;
using namespace weft;

/// Whether an exception from \p Call runs nothing in its frame, unless that is
/// the handler around the producer.
static bool hasNoCleanup(CallBase &Call) {
  auto *Invoke = dyn_cast<InvokeInst>(&Call);
  if (!Invoke)
    return true;
  SmallPtrSet<BasicBlock *, 4> Seen;
  for (BasicBlock *BB = Invoke->getUnwindDest(); BB && Seen.insert(BB).second;
       BB = BB->getSingleSuccessor())
    for (Instruction &I : *BB)
      if (I.mayHaveSideEffects() && !I.isLifetimeStartOrEnd() && !I.isEHPad())
        return isa<CallBase>(I) && matchOwnHandler(cast<CallBase>(I));
  return false;
}

/// Whether \p V is the handle that a switch has just returned.
static bool isFreshHandle(Value *V) {
  if (isa<IntToPtrInst>(V))
    V = cast<User>(V)->getOperand(0);
  auto *Word = dyn_cast<ExtractValueInst>(V);
  return Word && SwitchCall::match(*Word->getAggregateOperand());
}

namespace {

class CleanupSearch {
public:
  bool findsNone(Argument &Handle);

private:
  bool follow(Use &U);
  bool followCall(CallBase &Call, Use &U);
  bool followInto(Value *Address);

  /// The handle, and every address from which loads may lead to it.
  SmallSetVector<Value *, 16> Leads;
};

} // namespace

bool CleanupSearch::followInto(Value *Address) {
  auto *Local = dyn_cast<AllocaInst>(getUnderlyingObject(Address));
  if (Local)
    Leads.insert(Local);
  return Local;
}

bool CleanupSearch::followCall(CallBase &Call, Use &U) {
  if (auto *Copy = dyn_cast<MemTransferInst>(&Call))
    return &U != &Copy->getRawSourceUse() || followInto(Copy->getRawDest());
  if (auto *Intrinsic = dyn_cast<IntrinsicInst>(&Call))
    return Intrinsic->isAssumeLikeIntrinsic() && Call.use_empty();
  // Weft's own functions neither yield nor keep the address.
  if (roleOf(Call) != Role::None)
    return true;
  if (!hasNoCleanup(Call))
    return false;
  if (SwitchCall::match(Call)) {
    Leads.insert(&Call);
    return U.getOperandNo() == 0;
  }
  Function *Callee = Call.getCalledFunction();
  if (!Callee || isReplaceable(*Callee) ||
      U.getOperandNo() >= Callee->arg_size())
    return false;
  Leads.insert(Callee->getArg(U.getOperandNo()));
  return true;
}

bool CleanupSearch::follow(Use &U) {
  auto *I = cast<Instruction>(U.getUser());
  if (auto *Call = dyn_cast<CallBase>(I))
    return followCall(*Call, U);
  // Only a yielder stores a fresh handle, and only in itself.
  if (auto *Store = dyn_cast<StoreInst>(I))
    return U.getOperandNo() == StoreInst::getPointerOperandIndex() ||
           followInto(Store->getPointerOperand()) || isFreshHandle(U);
  if (isa<LoadInst, GetElementPtrInst, PHINode, SelectInst, IntToPtrInst,
          PtrToIntInst, ExtractValueInst, InsertValueInst>(I)) {
    Leads.insert(I);
    return true;
  }
  return isa<ICmpInst>(I);
}

bool CleanupSearch::findsNone(Argument &Handle) {
  static constexpr unsigned MaxLeads = 2000;
  Leads.insert(&Handle);
  for (size_t Next = 0; Next != Leads.size(); ++Next)
    if (Next == MaxLeads ||
        !all_of(Leads[Next]->uses(), [&](Use &U) { return follow(U); }))
      return false;
  return true;
}

static bool hasNoCleanups(CallInst &Question) {
  Function &Start = *Question.getFunction();
  return Start.arg_size() == 3 && Question.arg_size() == 1 &&
         Question.getArgOperand(0) == Start.getArg(2) &&
         CleanupSearch().findsNone(*Start.getArg(0));
}

PreservedAnalyses AnswerQuestionsPass::run(Module &M,
                                           ModuleAnalysisManager &AM) {
  SmallSetVector<Function *, 8> Changed;
  for (StringRef Name :
       {symbol::IsElided, symbol::IsIsolated, symbol::HasNoCleanups}) {
    Function *Asked = M.getFunction(Name);
    if (!Asked || !Asked->getReturnType()->isIntegerTy())
      continue;
    for (User *U : make_early_inc_range(Asked->users())) {
      auto *Question = dyn_cast<CallInst>(U);
      if (!Question || !isCallOf(*Question, Name))
        continue;
      Changed.insert(Question->getFunction());
      Question->replaceAllUsesWith(
          ConstantInt::get(Question->getType(), Name == symbol::HasNoCleanups &&
                                                    hasNoCleanups(*Question)));
      Question->eraseFromParent();
    }
  }
  auto &FAM = AM.getResult<FunctionAnalysisManagerModuleProxy>(M).getManager();
  for (Function *F : Changed)
    cleanUp(*F, FAM);
  return Changed.empty() ? PreservedAnalyses::all() : PreservedAnalyses::none();
}
