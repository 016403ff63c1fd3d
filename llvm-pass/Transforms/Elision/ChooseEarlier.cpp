//===- ChooseEarlier.cpp - Make a choice where its flag is set ------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Elision/ChooseEarlier.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/Analysis/ConstantFolding.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Instructions.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include <map>

using namespace llvm;

namespace {

/// Computes one select by phis.
class EarlyChoice {
public:
  EarlyChoice(const DominatorTree &DT, unsigned &SparePhis)
      : DT(DT), SparePhis(SparePhis) {}

  /// Null if that cannot be done.
  Value *create(Value *Condition, Value *IfTrue, Value *IfFalse) {
    return finish(choose({}, Condition, IfTrue, IfFalse));
  }
  /// Whether \p Switch goes where its first case does.
  Value *createForFirstCase(SwitchInst &Switch) {
    return finish(choose({&Switch}, Switch.getCondition(),
                         ConstantInt::getTrue(Switch.getContext()),
                         ConstantInt::getFalse(Switch.getContext())));
  }

private:
  static constexpr unsigned MaxPhis = 64;
  /// The steps that lead from a flag to the condition, the last one first.
  using Tests = SmallVector<Instruction *, 2>;

  Value *choose(Tests Steps, Value *Flag, Value *IfTrue, Value *IfFalse);
  Value *finish(Value *Result);

  const DominatorTree &DT;
  unsigned &SparePhis;
  std::map<std::tuple<Tests, Value *, Value *, Value *>, PHINode *> Made;
};

} // namespace

/// Whether \p V depends on nothing but its first operand.
static bool isTest(const Value &V) {
  return isa<CastInst>(V) || (isa<ICmpInst, BinaryOperator>(V) &&
                              isa<Constant>(cast<User>(V).getOperand(1)));
}

static std::optional<bool> evaluate(ArrayRef<Instruction *> Steps,
                                    Constant *Flag) {
  for (Instruction *Step : reverse(Steps)) {
    if (auto *Switch = dyn_cast<SwitchInst>(Step)) {
      if (auto *Number = dyn_cast<ConstantInt>(Flag))
        return Switch->findCaseValue(Number)->getCaseSuccessor() ==
               Switch->case_begin()->getCaseSuccessor();
      break;
    }
    SmallVector<Constant *, 2> Operands = {Flag};
    if (!isa<CastInst>(Step))
      Operands.push_back(cast<Constant>(Step->getOperand(1)));
    Flag = ConstantFoldInstOperands(Step, Operands, Step->getDataLayout());
    if (!Flag)
      return std::nullopt;
  }
  if (!isa<ConstantInt, UndefValue>(Flag))
    return std::nullopt;
  return Flag->isOneValue();
}

Value *EarlyChoice::choose(Tests Steps, Value *Flag, Value *IfTrue,
                           Value *IfFalse) {
  for (; isTest(*Flag); Flag = Steps.back()->getOperand(0))
    Steps.push_back(cast<Instruction>(Flag));
  if (IfTrue == IfFalse)
    return IfTrue;
  if (auto *Fixed = dyn_cast<Constant>(Flag)) {
    std::optional<bool> Holds = evaluate(Steps, Fixed);
    return !Holds ? nullptr : *Holds ? IfTrue : IfFalse;
  }
  std::tuple Key(Steps, Flag, IfTrue, IfFalse);
  if (auto Known = Made.find(Key); Known != Made.end())
    return Known->second;
  if (!isa<PHINode>(Flag) || Made.size() == std::min(MaxPhis, SparePhis))
    return nullptr;

  // All three dominate the choice, so one of them is the latest.
  BasicBlock *Latest = cast<PHINode>(Flag)->getParent();
  for (Value *V : {IfTrue, IfFalse})
    if (auto *I = dyn_cast<Instruction>(V);
        I && DT.dominates(Latest, I->getParent()))
      Latest = I->getParent();
  for (Value *V : {IfTrue, IfFalse})
    if (auto *I = dyn_cast<Instruction>(V);
        I && I->getParent() == Latest && !isa<PHINode>(I))
      return nullptr;

  PHINode *Phi = Made[Key] = PHINode::Create(
      IfTrue->getType(), pred_size(Latest), "", Latest->begin());
  for (BasicBlock *From : predecessors(Latest)) {
    Value *Incoming = choose(Steps, Flag->DoPHITranslation(Latest, From),
                             IfTrue->DoPHITranslation(Latest, From),
                             IfFalse->DoPHITranslation(Latest, From));
    if (!Incoming)
      return nullptr;
    Phi->addIncoming(Incoming, From);
  }
  return Phi;
}

Value *EarlyChoice::finish(Value *Result) {
  if (Result) {
    SparePhis -= Made.size();
    return Result;
  }
  for (PHINode *Phi : make_second_range(Made))
    Phi->dropAllReferences();
  for (PHINode *Phi : make_second_range(Made))
    Phi->eraseFromParent();
  return nullptr;
}

/// For a branch whose arms are empty: has them give the same values to the
/// block where they meet. Returns whether it changed any.
static bool chooseEarlier(BranchInst &Branch, const DominatorTree &DT,
                          unsigned &SparePhis) {
  BasicBlock *Head = Branch.getParent();
  std::array<BasicBlock *, 2> Arms{}, Joins{};
  for (auto [Next, Arm, Join] : zip(successors(Head), Arms, Joins)) {
    bool IsEmpty = Next->size() == 1 && Next->getSinglePredecessor() &&
                   Next->getSingleSuccessor();
    Arm = IsEmpty ? Next : Head;
    Join = IsEmpty ? Next->getSingleSuccessor() : Next;
  }
  if (Joins[0] != Joins[1] || Arms[0] == Arms[1])
    return false;
  bool Changed = false;
  for (PHINode *Phi :
       SmallVector<PHINode *>(make_pointer_range(Joins[0]->phis()))) {
    Value *IfTrue = Phi->getIncomingValueForBlock(Arms[0]);
    Value *IfFalse = Phi->getIncomingValueForBlock(Arms[1]);
    if (IfTrue == IfFalse)
      continue;
    if (Value *Chosen = EarlyChoice(DT, SparePhis)
                            .create(Branch.getCondition(), IfTrue, IfFalse)) {
      for (BasicBlock *Arm : Arms)
        Phi->setIncomingValueForBlock(Arm, Chosen);
      Changed = true;
    }
  }
  return Changed;
}

/// If \p Switch has only two places to go, makes it a branch on a new flag.
/// SimplifyCFG can then merge those places if they do the same.
static bool branchIfTwoWay(SwitchInst &Switch, unsigned &SparePhis) {
  SmallSetVector<BasicBlock *, 4> Places;
  for (SwitchInst::CaseHandle Case : Switch.cases()) {
    BasicBlock *Next = Case.getCaseSuccessor();
    // SimplifyCFG may have left an empty block in the way.
    if (BasicBlock *After = Next->getSingleSuccessor();
        After && Next->size() == 1 && After->phis().empty())
      Case.setSuccessor(After);
    Places.insert(Case.getCaseSuccessor());
  }
  if (Places.size() != 2 || !Switch.defaultDestUnreachable() ||
      Places.contains(Switch.getDefaultDest()))
    return false;
  DominatorTree DT(*Switch.getFunction());
  Value *IsFirst = EarlyChoice(DT, SparePhis).createForFirstCase(Switch);
  if (!IsFirst)
    return false;
  SmallPtrSet<BasicBlock *, 2> Kept;
  for (BasicBlock *Next : successors(&Switch))
    if (!Places.contains(Next) || !Kept.insert(Next).second)
      Next->removePredecessor(Switch.getParent(), /*KeepOneInputPHIs=*/true);
  ReplaceInstWithInst(&Switch,
                      BranchInst::Create(Places[0], Places[1], IsFirst));
  return true;
}

bool weft::chooseEarlier(Function &F, unsigned &SparePhis) {
  EliminateUnreachableBlocks(F);
  for (BasicBlock &BB : F)
    if (auto *Switch = dyn_cast<SwitchInst>(BB.getTerminator());
        Switch && branchIfTwoWay(*Switch, SparePhis))
      return true;
  EliminateUnreachableBlocks(F);
  DominatorTree DT(F);
  bool Changed = false;
  for (Instruction &I : make_early_inc_range(instructions(F))) {
    if (auto *Branch = dyn_cast<BranchInst>(&I))
      Changed |=
          Branch->isConditional() && ::chooseEarlier(*Branch, DT, SparePhis);
    auto *Select = dyn_cast<SelectInst>(&I);
    if (!Select || !Select->getCondition()->getType()->isIntegerTy())
      continue;
    if (Value *Chosen =
            EarlyChoice(DT, SparePhis)
                .create(Select->getCondition(), Select->getTrueValue(),
                        Select->getFalseValue())) {
      Select->replaceAllUsesWith(Chosen);
      Select->eraseFromParent();
      Changed = true;
    }
  }
  return Changed;
}
