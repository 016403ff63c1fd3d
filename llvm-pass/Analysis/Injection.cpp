//===- Injection.cpp - May an injected function run before the jump? ------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Analysis/Injection.h"
#include "Analysis/Linkage.h"
#include "Analysis/PointerFlow.h"
#include "Analysis/ThreadAccess.h"
#include "SwitchABI.h"
#include "llvm/ADT/DepthFirstIterator.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/Analysis/AliasAnalysis.h"
#include "llvm/Analysis/CFG.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"

using namespace llvm;
using namespace weft;

/// In IR instructions. It bounds the search below, and the spills.
static constexpr unsigned MaxSize = 200;
/// Every target copies or fills this many bytes in a few instructions.
static constexpr uint64_t MaxBlockBytes = 64;

/// Moving into a fiber_context ends the process if that is not empty. No code
/// is left to see the difference, bar a terminate handler.
static bool endsProcess(const Function &F) {
  return F.getName() == symbol::Fail || F.getName() == "_ZSt9terminatev" ||
         F.getIntrinsicID() == Intrinsic::trap ||
         F.getIntrinsicID() == Intrinsic::ubsantrap;
}

/// The target may have been built with -fweft-fenv, whatever this module was.
static bool readsFEnv(const Instruction &I) {
  if (isa<LoadInst, StoreInst, PHINode, SelectInst, BitCastInst>(I))
    return false;
  auto IsFloat = [](const Value *V) {
    return V->getType()->isFPOrFPVectorTy();
  };
  return IsFloat(&I) || any_of(I.operand_values(), IsFloat);
}

static bool isSmallBlockOperation(const CallBase &Call) {
  if (!isa<MemCpyInst, MemSetInst>(Call))
    return false;
  std::optional<APInt> Bytes = cast<MemIntrinsic>(Call).getLengthInBytes();
  return Bytes && Bytes->ule(MaxBlockBytes);
}

/// Whether the code generator may turn \p I into a call of a library.
static bool mayBecomeCall(const Instruction &I) {
  const auto *Call = dyn_cast<CallBase>(&I);
  if (!Call && !I.isIntDivRem())
    return false;
  if (any_of(I.operand_values(), [](const Value *V) {
        return V->getType()->getScalarSizeInBits() > 64;
      }))
    return true;
  if (!Call || !isForLibrary(*I.getModule()))
    return false;
  if (Call->getIntrinsicID() != Intrinsic::threadlocal_address)
    return Call->hasFnAttr(attribute::Accessor);
  return is_contained(
      {GlobalValue::GeneralDynamicTLSModel, GlobalValue::LocalDynamicTLSModel},
      cast<GlobalValue>(Call->getArgOperand(0))->getThreadLocalMode());
}

static std::optional<Observation> observationBy(CallBase &Call) {
  const Function *Callee = Call.getCalledFunction();
  if (!Callee)
    return Observation{Call.isInlineAsm() ? "contains inline assembly"
                                          : "makes an indirect call"};
  if (isAnySwitch(Call))
    return Observation{"suspends"};
  if (endsProcess(*Callee) || Callee->hasFnAttribute(attribute::Accessor))
    return std::nullopt;
  if (const auto *Intrinsic = dyn_cast<IntrinsicInst>(&Call))
    if (Intrinsic->isAssumeLikeIntrinsic() || isSmallBlockOperation(Call) ||
        (Callee->isSpeculatable() && Callee->doesNotAccessMemory()))
      return std::nullopt;
  if (Callee->getName().starts_with("__cxa_") &&
      (Callee->getName().ends_with("throw") ||
       Callee->getName().ends_with("_exception")))
    return Observation{"may throw"};
  return Observation{"calls ", Callee};
}

/// Before the jump, the record that \p Handle points at is not yet filled in.
/// Follows the handle through arithmetic and through memory.
static bool mayTouchRecord(const Argument &Handle, AAResults &AA) {
  SmallSetVector<const Value *, 16> Derived;
  Derived.insert(&Handle);
  auto FollowWrite = [&](const Instruction &Write,
                         const MemoryLocation &Place) {
    for (const Instruction &I : instructions(Handle.getParent()))
      if (isa<LoadInst, MemTransferInst>(I) &&
          isRefSet(AA.getModRefInfo(&I, Place)) &&
          isPotentiallyReachable(&Write, &I))
        Derived.insert(&I);
  };

  for (size_t Next = 0; Next != Derived.size(); ++Next) {
    const Value *V = Derived[Next];
    if (const auto *Store = dyn_cast<StoreInst>(V))
      FollowWrite(*Store, MemoryLocation::get(Store));
    else if (const auto *Block = dyn_cast<MemIntrinsic>(V))
      FollowWrite(*Block, MemoryLocation::getForDest(Block));
    for (const Use &U : V->uses()) {
      auto *User = cast<Instruction>(U.getUser());
      if (is_contained(addressesOf(*User), &U))
        return true;
      if (!isa<CmpInst>(User))
        Derived.insert(User);
    }
  }
  return false;
}

std::optional<Observation> weft::findObservation(const Function &Fn,
                                                 AAResults &AA) {
  if (Fn.getInstructionCount() > MaxSize)
    return Observation{"is too large"};
  for (Instruction &I : instructions(const_cast<Function &>(Fn))) {
    if (I.isAtomic())
      return Observation{"makes an atomic access"};
    if (I.isVolatile())
      return Observation{"makes a volatile access"};
    if (readsFEnv(I))
      return Observation{"depends on the floating-point environment"};
    if (mayBecomeCall(I))
      return Observation{"may need a library's help"};
    if (isa<AllocaInst>(I))
      return Observation{"keeps a local in memory"};
    if (auto *Call = dyn_cast<CallBase>(&I))
      if (std::optional<Observation> Found = observationBy(*Call))
        return Found;
  }
  // Boost.Context ends a fiber so, and may then reuse its stack at once.
  if (Fn.getArg(0)->use_empty())
    return Observation{"abandons the suspended fiber"};
  if (mayTouchRecord(*Fn.getArg(0), AA))
    return Observation{"may look into the record"};
  return std::nullopt;
}

SmallPtrSet<CallBase *, 2> weft::findLastSwitches(Function &F) {
  auto GoesOn = [](Instruction &I) {
    return isa<ReturnInst>(I) || isAnySwitch(I);
  };
  // The handlers of exceptions that instrumentation might throw do not count.
  auto LeadsTo = [](const BasicBlock *From, const BasicBlock *To) {
    const auto *Invoke = dyn_cast<InvokeInst>(From->getTerminator());
    return !Invoke || Invoke->getNormalDest() == To;
  };
  SmallSetVector<const BasicBlock *, 16> Continuing;
  for (BasicBlock &BB : F)
    if (any_of(BB, GoesOn))
      Continuing.insert(&BB);
  SmallPtrSet<const BasicBlock *, 16> Continued;
  for (size_t Next = 0; Next != Continuing.size(); ++Next)
    for (const BasicBlock *Before : predecessors(Continuing[Next]))
      if (LeadsTo(Before, Continuing[Next])) {
        Continued.insert(Before);
        Continuing.insert(Before);
      }

  SmallPtrSet<CallBase *, 2> Last;
  for (BasicBlock &BB : F) {
    auto Final = find_if(reverse(BB), GoesOn);
    if (Final != BB.rend() && isAnySwitch(*Final) && !Continued.contains(&BB))
      Last.insert(cast<CallBase>(&*Final));
  }
  return Last;
}
