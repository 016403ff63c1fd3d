//===- SwitchBuilder.cpp - Open a switch into its two halves --------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "SwitchBuilder.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/MDBuilder.h"
#include "llvm/IR/Module.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/Instrumentation.h"

using namespace llvm;
using namespace weft;

/// The name of a slot, and of the metadata that tells it from the program's.
static constexpr StringLiteral RecordSlot = "weft.record";
static constexpr StringLiteral FEnvSlot = "weft.fenv";

void weft::gatherFixedLocals(Function &F) {
  BasicBlock &Entry = F.getEntryBlock();
  PrepareToSplitEntryBlock(Entry, Entry.getFirstNonPHIOrDbgOrAlloca());
}

static AllocaInst *createSlot(Function &F, unsigned Size, StringRef Name) {
  IRBuilder<> B(&F.getEntryBlock(), F.getEntryBlock().begin());
  AllocaInst *Slot =
      B.CreateAlloca(ArrayType::get(B.getInt64Ty(), Size / 8), nullptr, Name);
  Slot->setAlignment(Align(8));
  Slot->setMetadata(Name, MDNode::get(F.getContext(), {}));
  return Slot;
}

AllocaInst *weft::createRecord(Function &F) {
  return createSlot(F, record::Size, RecordSlot);
}

bool weft::isRecord(const Instruction &I) { return I.hasMetadata(RecordSlot); }

static void growSlot(AllocaInst &Slot, uint64_t Words) {
  Type *Old = Slot.getAllocatedType();
  if (Words > Old->getArrayNumElements())
    Slot.setAllocatedType(ArrayType::get(Old->getArrayElementType(), Words));
}

void weft::mergeSlots(ArrayRef<AllocaInst *> Slots) {
  if (Slots.empty())
    return;
  AllocaInst *Kept = Slots.front();
  Kept->moveBefore(Kept->getParent()->begin());
  for (AllocaInst *Slot : Slots.drop_front()) {
    assert(Slot != Kept && Slot->isStaticAlloca() && "not a slot of its own");
    growSlot(*Kept, Slot->getAllocatedType()->getArrayNumElements());
    Slot->replaceAllUsesWith(Kept);
    Slot->eraseFromParent();
  }
}

bool weft::mergeTransientSlots(Function &F,
                               const SmallPtrSetImpl<const Value *> &Lasting) {
  bool Changed = false;
  for (StringRef Kind : {RecordSlot, FEnvSlot}) {
    SmallVector<AllocaInst *> Slots;
    // One that was inlined has a lifetime, outside which it may be overwritten.
    for (Instruction &I : F.getEntryBlock())
      if (isa<AllocaInst>(I) && I.hasMetadata(Kind) && !Lasting.contains(&I) &&
          none_of(I.users(), IsaPred<LifetimeIntrinsic>))
        Slots.push_back(cast<AllocaInst>(&I));
    mergeSlots(Slots);
    Changed |= !Slots.empty();
  }
  return Changed;
}

Value *weft::createField(IRBuilderBase &B, Value *Base, unsigned Offset) {
  return B.CreateInBoundsPtrAdd(Base, B.getInt64(Offset));
}

Value *weft::createHasNoExceptions(IRBuilderBase &B, Value *State) {
  Type *Word = B.getInt64Ty();
  Value *Uncaught = B.CreateZExt(
      B.CreateLoad(B.getInt32Ty(), createField(B, State, exceptions::Uncaught)),
      Word);
  Value *Caught = B.CreateLoad(Word, createField(B, State, exceptions::Caught));
  return B.CreateIsNull(B.CreateOr(Caught, Uncaught));
}

Value *weft::createTransferWord(IRBuilderBase &B, Value *Transfer,
                                unsigned Index) {
  return B.CreateBitOrPointerCast(B.CreateExtractValue(Transfer, Index),
                                  B.getPtrTy());
}

Value *weft::createPair(IRBuilderBase &B, Type *Ty, Value *First,
                        Value *Second) {
  Value *Pair = PoisonValue::get(Ty);
  for (auto [Index, Word] : enumerate(std::array{First, Second})) {
    Type *WordType = ExtractValueInst::getIndexedType(Ty, Index);
    Pair = B.CreateInsertValue(Pair, B.CreateBitOrPointerCast(Word, WordType),
                               Index);
  }
  return Pair;
}

BasicBlock *weft::splitAfter(CallBase &Call) {
  auto *Invoke = dyn_cast<InvokeInst>(&Call);
  if (!Invoke)
    return SplitBlock(Call.getParent(), std::next(Call.getIterator()));
  return SplitBlockPredecessors(Invoke->getNormalDest(), Call.getParent(), "");
}

/// A call of \p Fn that unwinds wherever \p Original does.
static CallBase *createCallLike(IRBuilderBase &B, CallBase &Original,
                                FunctionCallee Fn, ArrayRef<Value *> Args) {
  if (auto *Invoke = dyn_cast<InvokeInst>(&Original))
    return B.CreateInvoke(Fn, Invoke->getNormalDest(), Invoke->getUnwindDest(),
                          Args);
  CallInst *Call = B.CreateCall(Fn, Args);
  if (Original.doesNotThrow())
    Call->setDoesNotThrow();
  return Call;
}

/// Extends \p Record to the words through which folly, and the like, continue a
/// stack trace into a suspended fiber. Without a frame pointer they end it.
static void createFrameLink(IRBuilderBase &B, AllocaInst &Record,
                            const IRTarget &Target) {
  std::optional<unsigned> Offset = Target.frameLinkOffset();
  if (!Offset)
    return;
  growSlot(Record, *Offset / 8 + 2);
  Value *Frame = ConstantPointerNull::get(B.getPtrTy());
  Value *ProgramCounter = Frame;
  StringRef Kept =
      Record.getFunction()->getFnAttribute("frame-pointer").getValueAsString();
  if (Kept == "all" || Kept.starts_with("non-leaf")) {
    Frame =
        B.CreateIntrinsic(Intrinsic::frameaddress, B.getPtrTy(), B.getInt32(0));
    ProgramCounter = Target.createProgramCounter(B);
  }
  B.CreateStore(Frame, createField(B, &Record, *Offset));
  B.CreateStore(ProgramCounter, createField(B, &Record, *Offset + 8));
}

static CallInst *createBareSwitch(IRBuilderBase &B, SwitchCall Switch,
                                  Value *From, AllocaInst *Record,
                                  const IRTarget &Target) {
  Function &F = *Switch.call().getFunction();
  if (Switch.injects()) {
    Value *Fn = Switch.injected();
    B.CreateStore(Fn, createField(B, Switch.target(), record::Injected));
    static_assert(InjectionTag == 1, "the tag is a zero-extended condition");
    Value *IsPresent = isKnownNonZero(Fn, F.getDataLayout())
                           ? B.getTrue()
                           : B.CreateIsNotNull(Fn);
    From = B.CreatePtrAdd(From, B.CreateZExt(IsPresent, B.getInt64Ty()));
  }

  if (Switch.call().hasFnAttr(attribute::Boost) ||
      F.hasFnAttribute(attribute::Boost))
    createFrameLink(B, *Record, Target);

  Value *FEnv = Switch.keepsFEnv() ? createSlot(F, 8, FEnvSlot) : nullptr;
  if (FEnv)
    Target.saveFEnv(B, FEnv);
  Type *Ptr = B.getPtrTy();
  CallInst *Bare = B.CreateCall(
      F.getParent()->getOrInsertFunction(
          symbol::BareSwitch, Switch.call().getType(), Ptr, Ptr, Ptr, Ptr),
      {Switch.target(), Switch.data(), From, Record});
  Bare->setDoesNotThrow();
  if (Switch.call().getAttributes().hasFnAttr(attribute::Migrate))
    Bare->addFnAttr(Switch.call().getFnAttr(attribute::Migrate));
  if (FEnv)
    Target.restoreFEnv(B, FEnv);
  return Bare;
}

BareSwitchCall weft::splitSwitch(SwitchCall Switch, Value *From,
                                 AllocaInst *Record, const IRTarget &Target,
                                 bool ExpectsNull) {
  CallBase &Call = Switch.call();
  assert(!Call.isMustTailCall() && "nothing may follow a musttail call");
  IRBuilder<> B(&Call);
  auto MoveTo = [&](BasicBlock *BB, BasicBlock::iterator Where) {
    B.SetInsertPoint(BB, Where);
    B.SetCurrentDebugLocation(Call.getDebugLoc());
  };
  PointerType *Ptr = B.getPtrTy();
  CallInst *Bare = createBareSwitch(B, Switch, From, Record, Target);
  std::array Received{createTransferWord(B, Bare, 0),
                      createTransferWord(B, Bare, 1)};

  BasicBlock *Head = Call.getParent();
  BasicBlock *Ran = splitAfter(Call);
  BasicBlock *Join = Ran->splitBasicBlock(Ran->begin(), "weft.resumed");
  BasicBlock *Run = Head->splitBasicBlock(Call.getIterator(), "weft.inject");
  Head->getTerminator()->eraseFromParent();

  // The result's words get a phi each, which later passes see through.
  MoveTo(Join, Join->begin());
  std::array Words{B.CreatePHI(Ptr, 3), B.CreatePHI(Ptr, 3)};
  Value *Merged = createPair(B, Call.getType(), Words[0], Words[1]);
  auto Arrive = [&](Value *Handle, Value *Data) {
    Words[0]->addIncoming(Handle, B.GetInsertBlock());
    Words[1]->addIncoming(Data, B.GetInsertBlock());
  };

  MDNode *Likely = MDBuilder(B.getContext()).createLikelyBranchWeights();
  MoveTo(Head, Head->end());
  if (ExpectsNull) {
    auto *Test = BasicBlock::Create(B.getContext(), "", Head->getParent(), Run);
    B.CreateCondBr(B.CreateIsNull(Received[0]), Join, Test, Likely);
    Arrive(ConstantPointerNull::get(Ptr), Received[1]);
    MoveTo(Test, Test->end());
  }
  Value *Tag =
      B.CreateAnd(B.CreatePtrToInt(Received[0], B.getInt64Ty()), InjectionTag);
  B.CreateCondBr(B.CreateIsNull(Tag), Join, Run, Likely);
  Arrive(Received[0], Received[1]);

  MoveTo(Run, Call.getIterator());
  Value *Injected = B.CreateLoad(Ptr, createField(B, Record, record::Injected));
  Value *Untagged =
      B.CreatePtrAdd(Received[0], B.getInt64(-int64_t{InjectionTag}));
  CallBase *Result = createCallLike(
      B, Call, {FunctionType::get(Call.getType(), {Ptr, Ptr}, false), Injected},
      {Untagged, Received[1]});
  MoveTo(Ran, Ran->begin());
  Value *Returned = createTransferWord(B, Result, 0);
  Arrive(Returned, createTransferWord(B, Result, 1));

  Call.replaceAllUsesWith(Merged);
  Call.eraseFromParent();
  return BareSwitchCall(*Bare);
}
