//===- LowerLoans.cpp - Run a call on a borrowed stack --------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Elision/LowerLoans.h"
#include "FiberABI.h"
#include "Remarks.h"
#include "SwitchBuilder.h"
#include "Transforms/Elision/EndOfStack.h"
#include "Transforms/Elision/Loans.h"
#include "Transforms/Elision/Surgery.h"
#include "llvm/IR/CycleInfo.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/MDBuilder.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"

using namespace llvm;
using namespace weft;

/// Whether \p Call may change the register that is the base pointer on one of
/// the targets.
static bool changesBasePointer(const CallBase &Call) {
  if (const auto *Asm = dyn_cast<InlineAsm>(Call.getCalledOperand()))
    return any_of(std::array{"bx}", "{x19}", "{w19}", "{x9}", "{s1}"},
                  [&](StringRef Name) {
                    return Asm->getConstraintString().contains(Name);
                  });
  return !is_contained({CallingConv::C, CallingConv::Fast, CallingConv::Cold,
                        CallingConv::PreserveMost, CallingConv::PreserveAll},
                       Call.getCallingConv());
}

CallBase *weft::findBasePointerClash(Function &F) {
  CallBase *Clash = nullptr;
  bool HasLoan = false;
  for (Instruction &I : instructions(F))
    if (auto *Call = dyn_cast<CallBase>(&I)) {
      HasLoan |= loanOf(*Call) != nullptr;
      if (changesBasePointer(*Call))
        Clash = Call;
    }
  return HasLoan ? Clash : nullptr;
}

namespace {
struct Entered {
  Value *Top;
  /// Whether the runtime was called, and so must be again afterwards.
  Value *WasSlow;
};
} // namespace

static Entered enterSlowly(IRBuilderBase &B, Value &Loan, Value &Here) {
  return {callRuntime(B, symbol::BeginLentCall, B.getPtrTy(), {&Loan, &Here}),
          B.getTrue()};
}

/// With a stack at hand and no exception on either side, nothing need be done.
static Entered enterQuickly(IRBuilderBase &B, Value &Loan, Value &Here) {
  MDNode *Likely = MDBuilder(B.getContext()).createLikelyBranchWeights();
  BasicBlock *Head = B.GetInsertBlock();
  BasicBlock *Join = SplitBlock(Head, B.GetInsertPoint());
  Function *F = Head->getParent();
  auto *Test = BasicBlock::Create(B.getContext(), "", F, Join);
  auto *Slow = BasicBlock::Create(B.getContext(), "weft.borrow", F, Join);
  Head->getTerminator()->eraseFromParent();
  B.SetInsertPoint(Head);
  Value *State =
      B.CreateLoad(B.getPtrTy(), createField(B, &Loan, loan::Tested));
  B.CreateCondBr(B.CreateIsNotNull(State), Test, Slow, Likely);

  B.SetInsertPoint(Test);
  Value *Kept = B.CreateLoad(B.getPtrTy(), createField(B, &Loan, loan::Top));
  B.CreateCondBr(createHasNoExceptions(B, State), Join, Slow, Likely);

  B.SetInsertPoint(Slow);
  Value *Borrowed = enterSlowly(B, Loan, Here).Top;
  B.CreateBr(Join);

  B.SetInsertPoint(Join, Join->begin());
  PHINode *Top = B.CreatePHI(B.getPtrTy(), 2);
  Top->addIncoming(Kept, Test);
  Top->addIncoming(Borrowed, Slow);
  PHINode *WasSlow = B.CreatePHI(B.getInt1Ty(), 2);
  WasSlow->addIncoming(B.getFalse(), Test);
  WasSlow->addIncoming(B.getTrue(), Slow);
  return {Top, WasSlow};
}

/// \p V, as a value of which the optimiser knows nothing.
static Value *createOpaque(IRBuilderBase &B, Value *V) {
  CallInst *Copy = B.CreateCall(
      InlineAsm::get(FunctionType::get(V->getType(), V->getType(), false), "",
                     "=r,0", /*hasSideEffects=*/true),
      V);
  Copy->setDoesNotThrow();
  return Copy;
}

/// Keeps \p Call between the changes of the stack pointer, and its callee's
/// locals out of this frame.
static void pin(IRBuilderBase &B, CallBase &Call) {
  Call.setIsNoInline();
  Call.addFnAttr(Attribute::get(B.getContext(), attribute::Lent));
  Call.removeFnAttr(Attribute::AlwaysInline);
  if (auto *Plain = dyn_cast<CallInst>(&Call))
    Plain->setTailCallKind(CallInst::TCK_NoTail);
  // In place, its record would lie on another stack than its stack pointer.
  if (SwitchCall::match(Call) && !wantsCallBased(Call)) {
    Call.addFnAttr(Attribute::get(B.getContext(), attribute::Switch, "call"));
    remark(RemarkKind::Missed, "Lent", RemarkSite::at(Call), [](Remark &R) {
      R << "fiber switch stays call-based because it leaves an elided fiber";
    });
  }
  if (!Call.onlyReadsMemory() && !Call.onlyAccessesInaccessibleMemOrArgMem())
    return;
  Call.setCalledOperand(createOpaque(B, Call.getCalledOperand()));
  Call.removeFnAttr(Attribute::Memory);
  Call.removeFnAttr(Attribute::Speculatable);
}

static void lowerCall(CallBase &Lent, bool IsInCycle) {
  Value &Loan = *loanOf(Lent);
  CallBase &Call = setLoan(Lent, nullptr);
  // The loan remembers a thread's exception state. Only the calls that enter
  // and leave a handler return with another than they found.
  bool MayBeQuick = IsInCycle && !Call.doesNotReturn() &&
                    !Call.hasFnAttr(attribute::Migrate) &&
                    !Call.getFunction()->hasFnAttribute(attribute::Migrate) &&
                    !isCallOf(Call, symbol::BeginCatch) &&
                    !isCallOf(Call, symbol::EndCatch);
  IRBuilder<> B(&Call);
  auto MoveTo = [&](BasicBlock::iterator Where) {
    B.SetInsertPoint(Where);
    B.SetCurrentDebugLocation(Call.getDebugLoc());
  };
  CallInst *Here = B.CreateStackSave();
  Here->addFnAttr(Attribute::get(B.getContext(), attribute::Lent));
  auto [Top, WasSlow] =
      (MayBeQuick ? enterQuickly : enterSlowly)(B, Loan, *Here);
  MoveTo(Call.getIterator());
  B.CreateStackRestore(Top);
  pin(B, Call);

  if (auto *Invoke = dyn_cast<InvokeInst>(&Call)) {
    LandingPadInst *Pad = separateLandingPad(*Invoke);
    MoveTo(std::next(Pad->getIterator()));
    terminateIfUncaught(B, *Pad);
    B.CreateStackRestore(Here);
    callRuntime(B, symbol::EndLentCall, B.getVoidTy(), &Loan);
  }
  MoveTo(splitAfter(Call)->begin());
  B.CreateStackRestore(Here);
  CallInst *End = callRuntime(B, symbol::EndLentCall, B.getVoidTy(), &Loan);
  if (MayBeQuick)
    End->moveBefore(SplitBlockAndInsertIfThen(
                        WasSlow, End->getIterator(), /*Unreachable=*/false,
                        MDBuilder(B.getContext()).createUnlikelyBranchWeights())
                        ->getIterator());
}

/// The code generator reaches locals by the stack pointer, unless the function
/// has a dynamic alloca. This one never runs, since its probes would take
/// stack.
static void addressLocalsByFrame(Instruction &Before) {
  IRBuilder<> B(&Before);
  Value *Zero = createOpaque(B, B.getInt64(0));
  B.SetInsertPoint(SplitBlockAndInsertIfThen(
      B.CreateIsNotNull(Zero), Before.getIterator(), /*Unreachable=*/true,
      MDBuilder(B.getContext()).createUnlikelyBranchWeights()));
  createOpaque(B, B.CreateAlloca(B.getInt8Ty()));
  B.CreateIntrinsic(Intrinsic::trap, {});
}

void weft::lowerLoans(Function &F) {
  SmallVector<CallBase *> Lent, Ends;
  for (Instruction &I : instructions(F))
    if (isCallOf(I, symbol::EndLoan))
      Ends.push_back(cast<CallBase>(&I));
    else if (isa<CallBase>(I) && loanOf(cast<CallBase>(I)))
      Lent.push_back(cast<CallBase>(&I));

  if (!Lent.empty()) {
    gatherFixedLocals(F);
    DominatorTree DT(F);
    CycleInfo Cycles;
    Cycles.compute(F);
    BasicBlock *Common = nullptr;
    SmallVector<bool> IsInCycle;
    for (CallBase *Call : Lent) {
      BasicBlock *BB = Call->getParent();
      IsInCycle.push_back(Cycles.getCycle(BB));
      if (DT.isReachableFromEntry(BB))
        Common = Common ? DT.findNearestCommonDominator(Common, BB) : BB;
    }
    while (Common && Cycles.getCycle(Common))
      Common = DT[Common]->getIDom()->getBlock();
    if (Common)
      addressLocalsByFrame(*Common->getFirstNonPHIOrDbgOrAlloca());
    for (auto [Call, Cyclic] : zip(Lent, IsInCycle))
      lowerCall(*Call, Cyclic);
  }
  for (CallBase *End : Ends) {
    IRBuilder<> B(End);
    Value *Top = B.CreateLoad(B.getPtrTy(),
                              createField(B, End->getArgOperand(0), loan::Top));
    skipIf(*B.CreateIsNull(Top), *End);
  }
}
