//===- RememberedAddress.cpp - Find addresses that outlast a local --------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Compact/RememberedAddress.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Instructions.h"

using namespace llvm;
using namespace weft;

/// Whether what \p I makes of \p Local's address is the same wherever that
/// lies: an equality of pointers, or an order or distance within the local.
static bool isRelative(const Instruction &I, const AllocaInst &Local) {
  const auto *Compare = dyn_cast<ICmpInst>(&I);
  if (Compare && Compare->isEquality() &&
      Compare->getOperand(0)->getType()->isPointerTy())
    return true;
  return (Compare || I.getOpcode() == Instruction::Sub) &&
         all_of(I.operand_values(), [&](const Value *Side) {
           if (isa<PtrToIntInst, PtrToAddrInst>(Side))
             Side = cast<Instruction>(Side)->getOperand(0);
           if (!Side->getType()->isPointerTy())
             return false;
           SmallVector<const Value *, 1> Objects;
           getUnderlyingObjects(Side, Objects);
           return all_of(Objects, [&](const Value *V) { return V == &Local; });
         });
}

/// Whether \p U goes into a pointer other than as its base. Then it may decide
/// what that equals, and what is loaded through it.
static bool choosesPointer(const Use &U) {
  const auto *Call = dyn_cast<CallBase>(U.getUser());
  if (!U.getUser()->getType()->isPtrOrPtrVectorTy() ||
      (Call && !Call->onlyReadsMemory()))
    return false;
  return !U->getType()->isPtrOrPtrVectorTy() ||
         (Call && Call->doesNotAccessMemory());
}

bool weft::mayBeRemembered(const AllocaInst &Local, ValueTest IsKept,
                           function_ref<bool(const AllocaInst *)> IsAlive) {
  // Each value, and whether it may depend on where the local lies.
  SmallSetVector<PointerIntPair<const Instruction *, 1, bool>, 16> Derived;
  Derived.insert({&Local, true});
  for (size_t Next = 0; Next != Derived.size(); ++Next) {
    auto [From, IsAbsolute] = Derived[Next];
    if (IsKept(*From))
      return true;
    for (const Use &U : From->uses()) {
      const auto *User = cast<Instruction>(U.getUser());
      if (IsAbsolute && choosesPointer(U))
        return true;
      if (const auto *Store = dyn_cast<StoreInst>(User)) {
        const auto *Holder = dyn_cast<AllocaInst>(
            getUnderlyingObject(Store->getPointerOperand()));
        if (U == Store->getValueOperand() && (!Holder || IsAlive(Holder)))
          return true;
      } else if (const auto *Call = dyn_cast<CallBase>(User)) {
        bool IsContent = Call->isArgOperand(&U) &&
                         U->getType()->isPointerTy() &&
                         Call->doesNotCapture(Call->getArgOperandNo(&U));
        if (IsContent)
          continue;
        if (Call->onlyReadsMemory())
          Derived.insert({Call, IsAbsolute});
        else if (IsAbsolute && Call->onlyWritesMemory() && !Call->isDroppable())
          return true;
      } else if (User->isTerminator()) {
        if (IsAbsolute && User->getNumSuccessors() > 1)
          return true;
      } else if (!isa<LoadInst>(User)) {
        if (User->mayWriteToMemory())
          return true;
        Derived.insert({User, IsAbsolute && !isRelative(*User, Local)});
      }
    }
  }
  return false;
}
