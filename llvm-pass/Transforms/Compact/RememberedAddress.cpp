//===- RememberedAddress.cpp - Find addresses that outlast a local --------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Compact/RememberedAddress.h"
#include "SwitchABI.h"
#include "llvm/ADT/DepthFirstIterator.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/Analysis/StackLifetime.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Instructions.h"

using namespace llvm;
using namespace weft;

namespace {

/// How much a value tells of where a local lies.
enum Knowledge : uint8_t {
  /// It is the same wherever that is.
  Nothing,
  /// Whether some pointer is in the local, as tested during one lifetime.
  Equality,
  Anything
};

} // namespace

static bool isWithin(const Value *Side, const AllocaInst &Local) {
  if (isa<PtrToIntInst, PtrToAddrInst>(Side))
    Side = cast<Instruction>(Side)->getOperand(0);
  if (!Side->getType()->isPointerTy())
    return false;
  SmallVector<const Value *, 1> Objects;
  getUnderlyingObjects(Side, Objects);
  return all_of(Objects, [&](const Value *V) { return V == &Local; });
}

static bool runsDuring(const Instruction &I, const AllocaInst &Local,
                       const StackLifetime &Lifetimes) {
  return Lifetimes.isReachable(&I) && Lifetimes.isAliveAfter(&Local, &I);
}

/// The most that \p I can tell, whatever its operands do.
static Knowledge limitOf(const Instruction &I, const AllocaInst &Local,
                         const StackLifetime &Lifetimes) {
  const auto *Compare = dyn_cast<ICmpInst>(&I);
  if ((Compare || I.getOpcode() == Instruction::Sub) &&
      all_of(I.operand_values(),
             [&](const Value *Side) { return isWithin(Side, Local); }))
    return Nothing;
  if (!Compare || !Compare->isEquality() ||
      !Compare->getOperand(0)->getType()->isPointerTy() ||
      !runsDuring(I, Local, Lifetimes))
    return Anything;
  return isa<ConstantPointerNull>(Compare->getOperand(1)) ? Nothing : Equality;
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

/// Whether the place at which the fiber next waits may tell which way \p Branch
/// went.
static bool choosesWait(const Instruction &Branch, const WaitTests &Waits) {
  auto FindWaits = [&](const BasicBlock *From) {
    SmallPtrSet<const BasicBlock *, 4> Found;
    for (auto It = df_begin(From); It != df_end(From);)
      if (Waits.FollowsWait(**It)) {
        Found.insert(*It);
        It.skipChildren();
      } else {
        ++It;
      }
    return Found;
  };
  auto First = FindWaits(Branch.getSuccessor(0));
  return any_of(drop_begin(successors(&Branch)), [&](const BasicBlock *Next) {
    return FindWaits(Next) != First;
  });
}

/// Whether the address is put to use while \p Local is dead. It then stands for
/// an earlier lifetime, but each step would compute it anew.
static bool isUsedWhenDead(const AllocaInst &Local,
                           const StackLifetime &Lifetimes) {
  SmallSetVector<const Instruction *, 16> Derived;
  Derived.insert(&Local);
  for (size_t Next = 0; Next != Derived.size(); ++Next)
    for (const User *U : Derived[Next]->users()) {
      const auto &I = *cast<Instruction>(U);
      if (I.isLifetimeStartOrEnd() || I.isDroppable() ||
          runsDuring(I, Local, Lifetimes) ||
          limitOf(I, Local, Lifetimes) == Nothing)
        continue;
      if (I.isTerminator() || I.mayReadOrWriteMemory() || isa<PHINode>(I))
        return true;
      Derived.insert(&I);
    }
  return false;
}

bool weft::mayBeRemembered(const AllocaInst &Local, const WaitTests &Waits,
                           const StackLifetime &Lifetimes,
                           function_ref<bool(const AllocaInst *)> IsAlive) {
  if (Local.getMetadata(metadata::Remembered) ||
      isUsedWhenDead(Local, Lifetimes))
    return true;
  SmallSetVector<PointerIntPair<const Instruction *, 2, Knowledge>, 16> Derived;
  Derived.insert({&Local, Anything});
  for (size_t Next = 0; Next != Derived.size(); ++Next) {
    auto [From, Tells] = Derived[Next];
    if (Waits.IsKept(*From))
      return true;
    for (const Use &U : From->uses()) {
      const auto *User = cast<Instruction>(U.getUser());
      if (Tells == Anything && choosesPointer(U))
        return true;
      if (const auto *Store = dyn_cast<StoreInst>(User)) {
        const auto *Holder = dyn_cast<AllocaInst>(
            getUnderlyingObject(Store->getPointerOperand()));
        if (U == Store->getValueOperand() && (!Holder || IsAlive(Holder)))
          return true;
      } else if (const auto *Call = dyn_cast<CallBase>(User)) {
        if (Call->isArgOperand(&U) && U->getType()->isPointerTy() &&
            Call->doesNotCapture(Call->getArgOperandNo(&U)))
          continue;
        if (Call->onlyReadsMemory())
          Derived.insert({Call, Tells});
        else if (Tells == Anything && Call->onlyWritesMemory() &&
                 !Call->isDroppable())
          return true;
      } else if (User->isTerminator()) {
        if (Tells != Nothing && User->getNumSuccessors() > 1 &&
            (Tells == Anything || choosesWait(*User, Waits)))
          return true;
      } else if (!isa<LoadInst>(User)) {
        if (User->mayWriteToMemory())
          return true;
        Derived.insert(
            {User, std::min(Tells, limitOf(*User, Local, Lifetimes))});
      }
    }
  }
  return false;
}
