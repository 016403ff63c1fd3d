//===- Surgery.cpp - Edits of the control-flow graph ----------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Elision/Surgery.h"
#include "SwitchBuilder.h"
#include "llvm/ADT/MapVector.h"
#include "llvm/ADT/PostOrderIterator.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/DebugProgramInstruction.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/Local.h"
#include "llvm/Transforms/Utils/SSAUpdater.h"
#include <map>

using namespace llvm;

AllocaInst *weft::createLocal(Function &F, Type *Ty, const Twine &Name) {
  return IRBuilder<>(&F.getEntryBlock(), F.getEntryBlock().begin())
      .CreateAlloca(Ty, nullptr, Name);
}

AllocaInst *weft::createLocal(Function &F, uint64_t Bytes, Align Alignment,
                              const Twine &Name) {
  AllocaInst *Local = createLocal(
      F, ArrayType::get(Type::getInt8Ty(F.getContext()), Bytes), Name);
  Local->setAlignment(Alignment);
  return Local;
}

CallInst *weft::callRuntime(IRBuilderBase &B, StringRef Name, Type *Result,
                            ArrayRef<Value *> Args) {
  SmallVector<Type *, 2> Parameters(Args.size(), B.getPtrTy());
  CallInst *Call =
      B.CreateCall(B.GetInsertBlock()->getModule()->getOrInsertFunction(
                       Name, FunctionType::get(Result, Parameters, false)),
                   Args);
  Call->setDoesNotThrow();
  if (Function *Callee = Call->getCalledFunction();
      Callee && Name.starts_with("__weft_"))
    Callee->addFnAttr(attribute::NoSuspend);
  return Call;
}

void weft::eraseCall(CallBase &Call) {
  auto *Invoke = dyn_cast<InvokeInst>(&Call);
  (Invoke ? changeToCall(Invoke) : &Call)->eraseFromParent();
}

void weft::skipIf(Value &Skip, CallBase &Call) {
  BasicBlock *Head = Call.getParent();
  SplitBlock(Head, Call.getIterator());
  BasicBlock *Done = splitAfter(Call);
  BasicBlock *Join = SplitBlock(Done, Done->begin());
  ReplaceInstWithInst(Head->getTerminator(),
                      BranchInst::Create(Join, Call.getParent(), &Skip));
  if (Call.use_empty())
    return;
  PHINode *Result = PHINode::Create(Call.getType(), 2, "", Join->begin());
  Call.replaceAllUsesWith(Result);
  Result->addIncoming(&Call, Done);
  Result->addIncoming(Constant::getNullValue(Call.getType()), Head);
}

LandingPadInst *weft::separateLandingPad(InvokeInst &Invoke) {
  return SplitBlockPredecessors(Invoke.getUnwindDest(), Invoke.getParent(), "")
      ->getLandingPadInst();
}

void weft::repairDominance(Function &F) {
  // The result of an invoke exists only on its normal edge.
  for (BasicBlock &BB : F)
    if (auto *Invoke = dyn_cast<InvokeInst>(BB.getTerminator());
        Invoke && !Invoke->use_empty())
      splitAfter(*Invoke);

  DominatorTree DT(F);
  SmallVector<Instruction *> Definitions(make_pointer_range(instructions(F)));
  SSAUpdater Updater;
  for (Instruction *I : Definitions) {
    for (DbgVariableRecord &Record : filterDbgVars(I->getDbgRecordRange()))
      if (any_of(Record.location_ops(),
                 [&](Value *V) { return V && !DT.dominates(V, I); }))
        Record.setKillLocation();

    SmallVector<Use *> Stranded;
    for (Use &U : I->uses())
      if (!DT.dominates(I, U))
        Stranded.push_back(&U);
    if (Stranded.empty())
      continue;
    // SROA would not see through a phi of a field's address.
    if (auto *Field = dyn_cast<GetElementPtrInst>(I);
        Field && Field->hasAllConstantIndices())
      if (auto *Local = dyn_cast<AllocaInst>(Field->getPointerOperand());
          Local && Local->isStaticAlloca()) {
        Field->moveBefore(F.getEntryBlock().getTerminator()->getIterator());
        Field->dropLocation();
        continue;
      }
    Updater.Initialize(I->getType(), I->getName());
    auto *Invoke = dyn_cast<InvokeInst>(I);
    Updater.AddAvailableValue(Invoke ? Invoke->getNormalDest() : I->getParent(),
                              I);
    for (Use *U : Stranded)
      Updater.RewriteUse(*U);
  }
}

static bool isSplittable(const PHINode &Phi) {
  Type *Ty = Phi.getType();
  bool IsPair = Ty->isStructTy() ? Ty->getStructNumElements() == 2
                                 : weft::isPairOfWords(Ty);
  return IsPair && none_of(Phi.incoming_values(), [&](const Use &Incoming) {
           return Incoming == Phi.getIncomingBlock(Incoming)->getTerminator();
         });
}

void weft::splitPairPhis(Function &F) {
  SmallVector<PHINode *> Pairs;
  for (BasicBlock &BB : F)
    copy_if(make_pointer_range(BB.phis()), std::back_inserter(Pairs),
            [](const PHINode *Phi) { return isSplittable(*Phi); });

  IRBuilder<> B(F.getContext());
  for (PHINode *Pair : Pairs) {
    Value *Whole = PoisonValue::get(Pair->getType());
    BasicBlock::iterator Body = Pair->getParent()->getFirstInsertionPt();
    for (unsigned Index : {0, 1}) {
      PHINode *Half = PHINode::Create(
          ExtractValueInst::getIndexedType(Pair->getType(), Index),
          Pair->getNumIncomingValues(), "", Pair->getIterator());
      for (auto [Incoming, From] :
           zip(Pair->incoming_values(), Pair->blocks())) {
        B.SetInsertPoint(From->getTerminator());
        Half->addIncoming(Half->getBasicBlockIndex(From) < 0
                              ? B.CreateExtractValue(Incoming, Index)
                              : Half->getIncomingValueForBlock(From),
                          From);
      }
      Whole = InsertValueInst::Create(Whole, Half, Index, "", Body);
    }
    Pair->replaceAllUsesWith(Whole);
    Pair->eraseFromParent();
  }
  if (Pairs.empty())
    return;
  for (Instruction &I : make_early_inc_range(instructions(F)))
    if (auto *Extract = dyn_cast<ExtractValueInst>(&I))
      if (Value *Half = FindInsertedValue(Extract->getAggregateOperand(),
                                          Extract->getIndices())) {
        Extract->replaceAllUsesWith(Half);
        Extract->eraseFromParent();
      }
}

/// Optimistic value numbering: a phi that has no leader yet may be anything.
bool weft::mergeEquivalentPhis(Function &F, Effort &Time) {
  static constexpr unsigned InputsPerPhi = 8, InputsPerEffort = 128;
  static constexpr unsigned MaxRounds = 32;
  ReversePostOrderTraversal<Function *> Order(&F);
  MapVector<PHINode *, Value *> Leaders;
  bool Changed = true;
  for (unsigned Round = 0; Changed; ++Round) {
    if (Round == MaxRounds)
      return false;
    Changed = false;
    uint64_t Visited = 0;
    for (BasicBlock *BB : Order) {
      std::map<std::pair<Type *, SmallVector<Value *>>, PHINode *> Seen;
      for (PHINode &Phi : BB->phis()) {
        SmallVector<Value *> Inputs;
        // Phis mostly share their order, and a search would be quadratic.
        for (auto [Index, From] : enumerate(BB->phis().begin()->blocks())) {
          Value *Input = Phi.getIncomingBlock(Index) == From
                             ? Phi.getIncomingValue(Index)
                             : Phi.getIncomingValueForBlock(From);
          auto *Other = dyn_cast<PHINode>(Input);
          Inputs.push_back(Other ? Leaders.lookup(Other) : Input);
        }
        SmallPtrSet<Value *, 4> Distinct(from_range, Inputs);
        Distinct.erase(nullptr);
        Value *Leader =
            Distinct.size() == 1
                ? *Distinct.begin()
                : Seen.try_emplace({Phi.getType(), Inputs}, &Phi).first->second;
        Changed |= std::exchange(Leaders[&Phi], Leader) != Leader;
        Visited += InputsPerPhi + Inputs.size();
      }
    }
    if (!Time.spend(Visited / InputsPerEffort))
      return false;
  }

  for (auto [Phi, Leader] : Leaders)
    if (Phi != Leader) {
      // A flag such as nnan may hold for only one of two.
      if (auto *Kept = dyn_cast<PHINode>(Leader))
        Kept->andIRFlags(Phi);
      Phi->replaceAllUsesWith(Leader);
      Phi->eraseFromParent();
      Changed = true;
    }
  return Changed;
}

void weft::forgetAliasScopes(ArrayRef<BasicBlock *> Blocks) {
  SmallPtrSet<const Metadata *, 8> Scopes;
  for (BasicBlock *BB : Blocks)
    for (Instruction &I : make_early_inc_range(*BB))
      if (auto *Declaration = dyn_cast<NoAliasScopeDeclInst>(&I)) {
        Scopes.insert(Declaration->getScopeList()->getOperand(0));
        Declaration->eraseFromParent();
      }
  if (Scopes.empty())
    return;
  for (Instruction &I : instructions(*Blocks.front()->getParent()))
    if (const MDNode *List = I.getMetadata(LLVMContext::MD_noalias)) {
      SmallVector<Metadata *> Kept(List->operands());
      erase_if(Kept, [&](Metadata *Scope) { return Scopes.contains(Scope); });
      I.setMetadata(LLVMContext::MD_noalias,
                    Kept.empty() ? nullptr : MDNode::get(I.getContext(), Kept));
    }
}
