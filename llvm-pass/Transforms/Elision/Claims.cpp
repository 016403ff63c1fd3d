//===- Claims.cpp - What a merge takes for granted, and its proof ---------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Elision/Claims.h"
#include "Analysis/Injection.h"
#include "SwitchABI.h"
#include "Transforms/Elision/EndOfStack.h"
#include "Transforms/Elision/Refusal.h"
#include "llvm/IR/Module.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"

using namespace llvm;
using namespace weft;

using LifeSet = uint32_t;

Claims::Claims(Function &F) : F(F) {
  Type *Number = Type::getInt32Ty(F.getContext());
  Marker = Function::Create(FunctionType::get(Type::getVoidTy(F.getContext()),
                                              {Number, Number}, false),
                            GlobalValue::ExternalLinkage, "weft.claim",
                            F.getParent());
  // It may not return, so that nothing after it bears on what comes before.
  Marker->setDoesNotThrow();
  Marker->setOnlyAccessesInaccessibleMemory();
}

Claims::~Claims() {
  for (User *U : make_early_inc_range(Marker->users()))
    cast<CallInst>(U)->eraseFromParent();
  Marker->eraseFromParent();
}

std::optional<Claims::Life> Claims::addLife() {
  if (Lives == std::numeric_limits<LifeSet>::digits)
    return std::nullopt;
  return Life(Lives++);
}

CallInst *Claims::mark(IRBuilderBase &B, Kind What, unsigned Number) {
  return B.CreateCall(Marker,
                      {B.getInt32(to_underlying(What)), B.getInt32(Number)});
}

void Claims::begin(IRBuilderBase &B, Life Which) {
  mark(B, Kind::Begin, to_underlying(Which));
}

CallInst *Claims::end(IRBuilderBase &B, Life Which) {
  return mark(B, Kind::End, to_underlying(Which));
}

void Claims::isDead(CallBase &Call) {
  // The rest is cut off, not deleted, since the merge may still refer to it.
  BasicBlock *Head = Call.getParent();
  SplitBlock(Head, Call.getIterator());
  Head->getTerminator()->eraseFromParent();
  IRBuilder<> B(Head);
  B.SetCurrentDebugLocation(Call.getDebugLoc());
  mark(B, Kind::Dead, DeadCallees.size());
  B.CreateUnreachable();
  DeadCallees.push_back(describeCallee(Call));
}

static bool mayLeaveFunction(const Instruction &I) {
  const auto *Invoke = dyn_cast<InvokeInst>(&I);
  if (!Invoke)
    return isa<ReturnInst>(I) || I.mayThrow();
  const LandingPadInst &Pad = *Invoke->getLandingPadInst();
  return !Pad.isCleanup() && none_of(Pad.operands(), [](const Use &Clause) {
    return cast<Constant>(Clause)->isNullValue() ||
           isEndOfStack(*cast<Constant>(Clause));
  });
}

Error Claims::prove(const PathStates &States) const {
  SmallPtrSet<CallBase *, 2> LastSwitches = findLastSwitches(F);
  // Only an injected function frees the stack that was left.
  LastSwitches.remove_if([](CallBase *Call) {
    std::optional<SwitchCall> Switch = SwitchCall::match(*Call);
    return !Switch || !Switch->injects();
  });
  std::vector<std::optional<LifeSet>> AliveAt(States.Nodes.size());
  AliveAt[0] = 0;
  SmallVector<unsigned> Worklist = {0};
  while (!Worklist.empty()) {
    unsigned Node = Worklist.pop_back_val();
    LifeSet Alive = AliveAt[Node].value_or(0);
    for (Instruction &I : *States.Nodes[Node].Block) {
      auto *Call = dyn_cast<CallBase>(&I);
      if (!Call || Call->getCalledFunction() != Marker) {
        if ((Alive & (1U << to_underlying(Fiber))) != 0 &&
            (mayLeaveFunction(I) || LastSwitches.contains(Call)))
          return refuse("it may not have ended when its maker does", &I);
        continue;
      }
      auto Operand = [&](unsigned Index) {
        return cast<ConstantInt>(Call->getArgOperand(Index))->getZExtValue();
      };
      auto What = static_cast<Kind>(Operand(0));
      if (What == Kind::Dead)
        return refuse("it may get to " + DeadCallees[Operand(1)] +
                          ", which needs a real fiber",
                      &I);
      LifeSet Bit = 1U << Operand(1);
      if (What == Kind::Begin && (Alive & Bit) != 0)
        return refuse("the previous one that was made here may still be alive");
      Alive = What == Kind::Begin ? Alive | Bit : Alive & ~Bit;
    }
    for (unsigned Next : States.Nodes[Node].Successors)
      if (Next != PathStates::Never &&
          AliveAt[Next] != (AliveAt[Next].value_or(0) | Alive)) {
        AliveAt[Next] = AliveAt[Next].value_or(0) | Alive;
        Worklist.push_back(Next);
      }
  }
  return Error::success();
}
