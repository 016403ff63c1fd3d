//===- StackUse.cpp - What the locals of a function take ------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Analysis/StackUse.h"
#include "llvm/IR/CFG.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"

using namespace llvm;

bool weft::isDynamicAlloca(const Instruction &I) {
  const auto *Local = dyn_cast<AllocaInst>(&I);
  return Local && !Local->isStaticAlloca();
}

bool weft::hasDynamicAlloca(const Function &F) {
  return any_of(instructions(F), isDynamicAlloca);
}

bool weft::isLastingAlloca(const Instruction &I) {
  const BasicBlock &BB = *I.getParent();
  return isDynamicAlloca(I) &&
         (!isa<UnreachableInst>(BB.back()) ||
          any_of(make_range(I.getIterator(), BB.end()),
                 [](const Instruction &Next) {
                   const auto *Call = dyn_cast<CallBase>(&Next);
                   return Call && !isa<IntrinsicInst>(Call) &&
                          !Call->isInlineAsm();
                 }));
}

bool weft::callsSetjmp(const Function &F) {
  return any_of(instructions(F), [](const Instruction &I) {
    const auto *Call = dyn_cast<CallBase>(&I);
    return Call && (Call->hasFnAttr(Attribute::ReturnsTwice) ||
                    Call->getIntrinsicID() == Intrinsic::eh_sjlj_setjmp);
  });
}

bool weft::hasWatchedStack(const Function &F) {
  static constexpr std::array Sanitizers = {
      Attribute::SanitizeAddress, Attribute::SanitizeHWAddress,
      Attribute::SanitizeMemory, Attribute::SanitizeThread,
      Attribute::SanitizeMemTag};
  return any_of(Sanitizers, [&](auto Kind) { return F.hasFnAttribute(Kind); });
}

/// An object that makes its frame realign costs more than its padding: such a
/// frame makes no tail calls on x86-64.
static uint64_t costOf(TypeSize Size, Align Alignment) {
  return Size.getKnownMinValue() +
         (Alignment > 16 ? std::max(Alignment.value(), weft::MaxExtraFrameBytes)
                         : 0);
}

uint64_t weft::fixedFrameBytes(const Function &F) {
  // Every target passes this many words in registers.
  constexpr uint64_t RegisterArguments = 6;
  uint64_t Locals = 0;
  uint64_t MostArguments = 0;
  for (const Instruction &I : instructions(F))
    if (const auto *Call = dyn_cast<CallBase>(&I)) {
      uint64_t Words = std::max<uint64_t>(Call->arg_size(), RegisterArguments);
      MostArguments = std::max(
          MostArguments, byValueBytes(*Call) + 8 * (Words - RegisterArguments));
    } else if (const auto *Local = dyn_cast<AllocaInst>(&I);
               Local && Local->isStaticAlloca()) {
      Locals += costOf(Local->getAllocationSize(F.getDataLayout())
                           .value_or(TypeSize::getZero()),
                       Local->getAlign());
    }
  return Locals + MostArguments;
}

/// Adds \p Bytes to each call that \p V is live across.
static void addLiveRange(const Value &V, uint64_t Bytes,
                         DenseMap<const Instruction *, uint64_t> &AtCall) {
  SmallPtrSet<const Instruction *, 32> LiveAfter;
  SmallVector<const Instruction *> Worklist;
  auto LiveBefore = [&](const Instruction &I) {
    if (const Instruction *Previous = I.getPrevNode())
      Worklist.push_back(Previous);
    else
      for (const BasicBlock *Before : predecessors(I.getParent()))
        Worklist.push_back(Before->getTerminator());
  };
  for (const Use &U : V.uses())
    if (const auto *Phi = dyn_cast<PHINode>(U.getUser()))
      Worklist.push_back(Phi->getIncomingBlock(U)->getTerminator());
    else
      LiveBefore(*cast<Instruction>(U.getUser()));

  while (!Worklist.empty()) {
    const Instruction *I = Worklist.pop_back_val();
    if (I == &V || !LiveAfter.insert(I).second)
      continue;
    if (isa<CallBase>(I) && !isa<IntrinsicInst>(I))
      AtCall[I] += Bytes;
    LiveBefore(*I);
  }
}

uint64_t weft::spilledBytes(const Function &F) {
  DenseMap<const Instruction *, uint64_t> AtCall;
  const DataLayout &DL = F.getDataLayout();
  auto Add = [&](const Value &V) {
    if (V.getType()->isSized() && !isa<AllocaInst>(V))
      addLiveRange(V,
                   costOf(DL.getTypeAllocSize(V.getType()),
                          DL.getPrefTypeAlign(V.getType())),
                   AtCall);
  };
  for_each(F.args(), Add);
  for_each(instructions(F), Add);
  return AtCall.empty() ? 0 : *max_element(make_second_range(AtCall));
}

uint64_t weft::byValueBytes(const CallBase &Call) {
  uint64_t Bytes = 0;
  for (unsigned Index : seq(Call.arg_size()))
    if (Call.isByValArgument(Index))
      Bytes +=
          Call.getDataLayout().getTypeAllocSize(Call.getParamByValType(Index));
  return Bytes;
}
