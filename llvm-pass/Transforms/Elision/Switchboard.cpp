//===- Switchboard.cpp - Turn switches into branches ----------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Elision/Switchboard.h"
#include "FiberABI.h"
#include "SwitchBuilder.h"
#include "Transforms/Elision/Surgery.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"

using namespace llvm;
using namespace weft;

Switchboard::Switchboard(Instruction &Creation, Value &Handle, Listener Tell,
                         Classifier ClassOf)
    : F(*Creation.getFunction()), Handle(Handle), Tell(std::move(Tell)),
      ClassOf(std::move(ClassOf)),
      Never(BasicBlock::Create(F.getContext(), "weft.never", &F)) {
  IRBuilder<>(Never).CreateUnreachable();
  IRBuilder<> B(&Creation);
  for (Party &Each : Parties) {
    Each.Waits = createLocal(F, B.getInt32Ty(), "weft.waits");
    IRBuilder<>(Each.Waits->getNextNode())
        .CreateStore(PoisonValue::get(B.getInt32Ty()), Each.Waits);
  }
  B.CreateStore(B.getInt32(0), partyOf(Side::Fiber).Waits);
}

AllocaInst *Switchboard::wordFor(Party &Receiver, Function *Injected) {
  AllocaInst *&Word = Receiver.Words[Injected];
  if (!Word)
    Word = createLocal(F, Handle.getType(), "weft.word");
  return Word;
}

BasicBlock *Switchboard::createLanding(Target &To, Function *Injected,
                                       AllocaInst &Word) {
  CallBase &Switch = *To.Switch;
  BasicBlock *Join = To.Result->getParent();
  auto *Landing = BasicBlock::Create(F.getContext(), "weft.resumed", &F, Join);
  IRBuilder<> B(Landing);
  B.SetCurrentDebugLocation(Switch.getDebugLoc());
  Value *Data = B.CreateLoad(Handle.getType(), &Word);
  Value *Result = nullptr;
  if (!Injected) {
    Result = createPair(B, Switch.getType(), &Handle, Data);
  } else if (auto *Invoke = dyn_cast<InvokeInst>(&Switch)) {
    auto *Ran = BasicBlock::Create(F.getContext(), "", &F, Join);
    BasicBlock *Pad = Invoke->getUnwindDest();
    Result = B.CreateInvoke(Injected, Ran, Pad, {&Handle, Data});
    for (PHINode &Phi : Pad->phis())
      Phi.addIncoming(Phi.getIncomingValueForBlock(Invoke->getParent()),
                      Landing);
    B.SetInsertPoint(Ran);
  } else {
    Result = B.CreateCall(Injected, {&Handle, Data});
  }
  B.CreateBr(Join);
  To.Result->addIncoming(Result, B.GetInsertBlock());
  if (Injected)
    Tell(*cast<CallBase>(Result), Switch);
  return Landing;
}

/// The function that ends a fiber destroys its captures, which may end others.
/// With a copy for each target, a pipeline would grow exponentially.
BasicBlock *Switchboard::shareEnding(Party &Receiver, unsigned Index,
                                     Function &Injected) {
  Target &To = Receiver.Targets[Index];
  IRBuilder<> B(F.getContext());
  Ending &Shared = Receiver.Endings[{&Injected, ClassOf(*To.Switch)}];
  if (!Shared.Block) {
    B.SetInsertPoint(BasicBlock::Create(F.getContext(), "weft.end", &F, Never));
    B.SetCurrentDebugLocation(To.Switch->getDebugLoc());
    Value *Data = B.CreateLoad(Handle.getType(), wordFor(Receiver, &Injected));
    CallInst *Call = B.CreateCall(&Injected, {&Handle, Data});
    Shared.Dispatch =
        B.CreateSwitch(B.CreateLoad(B.getInt32Ty(), Receiver.Waits), Never);
    Shared.Block = B.GetInsertBlock();
    Shared.Result = Call;
    Tell(*Call, *To.Switch);
  }
  B.SetInsertPoint(BasicBlock::Create(F.getContext(), "", &F, Never));
  B.CreateBr(To.Result->getParent());
  To.Result->addIncoming(Shared.Result, B.GetInsertBlock());
  Shared.Dispatch->addCase(B.getInt32(Index), B.GetInsertBlock());
  return Shared.Block;
}

void Switchboard::connect(Source From, Party &Receiver, unsigned Index) {
  Target &To = Receiver.Targets[Index];
  BasicBlock *&Landing = To.Landings[From.Injected];
  if (!Landing && dropsHandle(From.Injected) && From.Injected->doesNotThrow())
    Landing = shareEnding(Receiver, Index, *From.Injected);
  if (!Landing)
    Landing =
        createLanding(To, From.Injected, *wordFor(Receiver, From.Injected));
  From.Dispatch->addCase(
      ConstantInt::get(Type::getInt32Ty(F.getContext()), Index), Landing);
  ++Edges;
}

void Switchboard::addTarget(CallBase &Switch, Party &Own, Party &Other) {
  BasicBlock *Ran = splitAfter(Switch);
  BasicBlock *Join = SplitBlock(Ran, Ran->begin());
  PHINode *Result = PHINode::Create(Switch.getType(), 2, "", Join->begin());
  Switch.replaceAllUsesWith(Result);
  Result->addIncoming(PoisonValue::get(Switch.getType()), Ran);
  Own.Targets.push_back({&Switch, Result});
  for (Source From : Other.Sources)
    connect(From, Own, Own.Targets.size() - 1);
}

void Switchboard::addSource(IRBuilderBase &B, Function *Injected, Party &Own,
                            Party &Other) {
  auto *Block = BasicBlock::Create(F.getContext(), "weft.switch", &F, Never);
  B.CreateBr(Block);
  B.SetInsertPoint(Block);
  Source New{B.CreateSwitch(B.CreateLoad(B.getInt32Ty(), Other.Waits), Never),
             Injected};
  Own.Sources.push_back(New);
  for (unsigned Waiting : seq<unsigned>(Other.Targets.size()))
    connect(New, Other, Waiting);
}

void Switchboard::addStart(SwitchCall Switch) {
  assert(partyOf(Side::Fiber).Targets.empty() && "a fiber starts in place 0");
  addTarget(Switch.call(), partyOf(Side::Fiber), partyOf(Side::Maker));
}

void Switchboard::add(SwitchCall Switch, Side From,
                      ArrayRef<Function *> Injected) {
  Party &Own = partyOf(From);
  Party &Other = partyOf(From == Side::Maker ? Side::Fiber : Side::Maker);
  CallBase &Call = Switch.call();
  BasicBlock *Head = Call.getParent();
  SplitBlock(Head, Call.getIterator());
  Head->getTerminator()->eraseFromParent();
  IRBuilder<> B(Head);
  B.SetCurrentDebugLocation(Call.getDebugLoc());

  bool IsLast = all_of(Injected, dropsHandle);
  B.CreateStore(IsLast ? PoisonValue::get(B.getInt32Ty())
                       : cast<Constant>(B.getInt32(Own.Targets.size())),
                Own.Waits);
  if (!IsLast)
    addTarget(Call, Own, Other);

  for (auto [Index, Fn] : enumerate(Injected)) {
    BasicBlock *Rest = nullptr;
    if (Index + 1 != Injected.size()) {
      auto *Chosen = BasicBlock::Create(F.getContext(), "", &F, Never);
      Rest = BasicBlock::Create(F.getContext(), "", &F, Never);
      B.CreateCondBr(Fn ? B.CreateICmpEQ(Switch.injected(), Fn)
                        : B.CreateIsNull(Switch.injected()),
                     Chosen, Rest);
      B.SetInsertPoint(Chosen);
    }
    B.CreateStore(Switch.data(), wordFor(Other, Fn));
    // The fiber's switches share a branch, so that chooseEarlier() can remove
    // it.
    auto *Shared = find_if(Own.Sources, [&](Source Each) {
      return From == Side::Fiber && Each.Injected == Fn;
    });
    if (Shared != Own.Sources.end())
      B.CreateBr(Shared->Dispatch->getParent());
    else
      addSource(B, Fn, Own, Other);
    if (Rest)
      B.SetInsertPoint(Rest);
  }
}
