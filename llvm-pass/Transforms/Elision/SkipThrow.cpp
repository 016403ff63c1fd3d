//===- SkipThrow.cpp - Unwind an elided fiber by a branch -----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Elision/SkipThrow.h"
#include "FiberABI.h"
#include "Transforms/Elision/EndOfStack.h"
#include "Transforms/Elision/Loans.h"
#include "Transforms/Elision/Surgery.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"

using namespace llvm;
using namespace weft;

using CallSet = SmallSetVector<CallBase *, 4>;

/// Then a selector that matches no type leads where the real one would.
static bool reachesCatchAll(const LandingPadInst &Pad) {
  for (unsigned Index : seq(Pad.getNumClauses())) {
    const Constant &Clause = *Pad.getClause(Index);
    if (Pad.isFilter(Index) || isEndOfStack(Clause) ||
        Clause.getName().contains("unwind_exception") ||
        Clause.getName().contains("__forced_unwind"))
      return false;
    if (Clause.isNullValue())
      return true;
  }
  return false;
}

/// Adds the calls that get the exception of \p Pad as their one argument, and
/// fails if it has another use.
static bool findHandlers(LandingPadInst &Pad, CallSet &Handlers) {
  SmallSetVector<Value *, 8> Copies;
  Copies.insert(&Pad);
  CallSet Found;
  for (size_t Next = 0; Next != Copies.size(); ++Next)
    for (User *U : Copies[Next]->users()) {
      auto *Call = dyn_cast<CallBase>(U);
      if (Call && Call->arg_size() == 1 && !isa<IntrinsicInst>(Call))
        Found.insert(Call);
      else if (!isa<PHINode, SelectInst, ExtractValueInst, InsertValueInst>(U))
        return false;
      else if (!U->getType()->isIntegerTy())
        Copies.insert(U);
    }
  Handlers.insert_range(Found);
  return true;
}

/// If \p Begin starts Weft's own handler, skips that for a null exception that
/// is not wanted.
static void skipOwnHandler(CallBase &Begin, Value &Loan) {
  CallBase *Keep = matchOwnHandler(Begin);
  CallBase *End = Keep ? nextRealCall(*Keep) : nullptr;
  if (!End || !isCallOf(*End, symbol::EndCatch))
    return;
  Begin.moveBefore(Keep->getIterator());
  IRBuilder<> B(&Begin);
  Value *Skip = B.CreateLogicalAnd(B.CreateIsNull(Begin.getArgOperand(0)),
                                   Keep->getArgOperand(0));
  B.SetInsertPoint(SplitBlockAndInsertIfThen(Skip, Begin.getIterator(),
                                             /*Unreachable=*/false));
  addUncaught(B, Loan, -1);
  for (CallBase *Call : {&Begin, Keep, End})
    skipIf(*Skip, *Call);
}

/// Gives \p Handler a real exception in place of a null one.
static void throwBefore(CallBase &Handler, InvokeInst &Model, Value &Loan) {
  Function &F = *Handler.getFunction();
  Value *Given = Handler.getArgOperand(0);
  IRBuilder<> B(&Handler);
  BasicBlock *Head = Handler.getParent();
  Instruction *Dead = SplitBlockAndInsertIfThen(
      B.CreateIsNull(Given), Handler.getIterator(), /*Unreachable=*/true);
  BasicBlock *Join = Handler.getParent();
  BasicBlock *Throw = Dead->getParent();
  BasicBlock *Never = SplitBlock(Throw, Dead->getIterator());
  auto *Caught = BasicBlock::Create(F.getContext(), "", &F, Join);
  Throw->getTerminator()->eraseFromParent();

  B.SetInsertPoint(Throw);
  B.SetCurrentDebugLocation(Model.getDebugLoc());
  addUncaught(B, Loan, -1);
  setLoan(*B.CreateInvoke(Model.getCalledFunction(), Never, Caught), &Loan)
      .setCallingConv(Model.getCallingConv());
  B.SetInsertPoint(Caught);
  LandingPadInst *Pad =
      B.CreateLandingPad(Model.getLandingPadInst()->getType(), 1);
  Pad->addClause(ConstantPointerNull::get(B.getPtrTy()));
  Value *Thrown = B.CreateExtractValue(Pad, 0);
  B.CreateBr(Join);

  PHINode *Exception = PHINode::Create(B.getPtrTy(), 2, "", Join->begin());
  Exception->addIncoming(Given, Head);
  Exception->addIncoming(Thrown, Caught);
  Handler.setArgOperand(0, Exception);
}

static void branchInstead(InvokeInst &Throw, Value &Loan) {
  LandingPadInst *Pad = separateLandingPad(Throw);
  IRBuilder<> B(&Throw);
  addUncaught(B, Loan, 1);
  B.CreateBr(Pad->getParent());
  Throw.getNormalDest()->removePredecessor(Throw.getParent());
  Throw.eraseFromParent();
  Pad->replaceAllUsesWith(Constant::getNullValue(Pad->getType()));
  Pad->eraseFromParent();
}

void weft::skipThrows(Function &F, Value &Loan) {
  SmallVector<InvokeInst *> Throws;
  CallSet Handlers;
  for (BasicBlock &BB : F)
    if (auto *Throw = dyn_cast<InvokeInst>(BB.getTerminator());
        Throw && roleOf(*Throw) == Role::ThrowUnwind &&
        loanOf(*Throw) == &Loan &&
        reachesCatchAll(*Throw->getLandingPadInst()) &&
        findHandlers(*Throw->getLandingPadInst(), Handlers))
      Throws.push_back(Throw);

  for (CallBase *Handler : Handlers) {
    skipOwnHandler(*Handler, Loan);
    throwBefore(*Handler, *Throws.front(), Loan);
  }
  for (InvokeInst *Throw : Throws)
    branchInstead(*Throw, Loan);
}
