//===- SuspendAnalysis.cpp - Which functions can suspend ------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Two searches go from callees to callers. The first starts at the switches
/// and also follows a function's address to the indirect calls that it reaches.
/// The second starts at the calls that cannot be seen through; what neither
/// search finds cannot suspend.
///
//===----------------------------------------------------------------------===//

#include "Analysis/SuspendAnalysis.h"
#include "Analysis/Linkage.h"
#include "Remarks.h"
#include "SwitchABI.h"
#include "llvm/ADT/DenseSet.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/Operator.h"
#include <deque>

using namespace llvm;
using namespace weft;

/// A switch writes to memory that its caller knows nothing of. nocallback is no
/// proof for a function: one in another file can switch without calling ours.
static bool isHarmless(const Function &F) {
  if (F.getMemoryEffects()
          .getWithoutLoc(IRMemLocation::ArgMem)
          .onlyReadsMemory())
    return true;
  // Other intrinsics run the program's code, as llvm.coro.resume does.
  return F.isIntrinsic() &&
         (F.isTargetIntrinsic() || F.hasFnAttribute(Attribute::NoCallback) ||
          F.onlyAccessesInaccessibleMemOrArgMem());
}

Suspension weft::suspensionOf(const Function &F) {
  if (isSwitchRoutine(F) || F.hasFnAttribute(attribute::CanSuspend))
    return Suspension::Can;
  if (F.hasFnAttribute(attribute::NoSuspend) ||
      F.hasFnAttribute(attribute::CannotSuspend) || isHarmless(F))
    return Suspension::Cannot;
  return Suspension::Unknown;
}

/// The function that \p Call is sure to name after linking.
static const Function *calleeOf(const CallBase &Call) {
  const Value *Callee = Call.getCalledOperand();
  while (isa<GlobalAlias>(Callee) && isFinal(*cast<GlobalAlias>(Callee)))
    Callee = cast<GlobalAlias>(Callee)->getAliasee();
  return dyn_cast<Function>(Callee);
}

static const Function *likelyCalleeOf(const CallBase &Call) {
  return dyn_cast<Function>(
      Call.getCalledOperand()->stripPointerCastsAndAliases());
}

Suspension weft::suspensionOf(const CallBase &Call) {
  const Function *Callee = likelyCalleeOf(Call);
  Suspension Likely = Callee ? suspensionOf(*Callee) : Suspension::Unknown;
  return Likely == Suspension::Cannot && !calleeOf(Call) ? Suspension::Unknown
                                                         : Likely;
}

bool weft::knowsOfSuspension(const Module &M) {
  return mentionsSwitch(M) || any_of(M, [](const Function &F) {
           return F.hasFnAttribute(attribute::CanSuspend);
         });
}

namespace {

/// Follows the addresses of can-suspend functions to where they are called.
/// It looks into variables, but not through pointers that are stored in them.
class CanSuspendSearch {
public:
  CanSuspendSearch(ArrayRef<Function *> Known, const DataLayout &DL);

private:
  /// \p V is the address of \p Origin or, with an offset, points that many
  /// bytes before a place that holds it.
  struct Lead {
    Value *V;
    std::optional<int64_t> Offset;
    Function *Origin;
  };
  static constexpr int64_t AnyOffset = INT64_MIN;

  void add(Value *V, std::optional<int64_t> Offset, Function *Origin);
  void followAddress(Use &U, Function *Origin);
  void followHolder(Use &U, int64_t Offset, Function *Origin);
  void followConstant(Use &U, int64_t Offset, Function *Origin);
  void mark(CallBase &Call, Function &Origin);

  const DataLayout &DL;
  std::deque<Lead> Queue;
  DenseSet<const Value *> Addresses;
  DenseMap<const Value *, int64_t> Holders;
  DenseSet<const Function *> ReturnAnAddress;
};

} // namespace

CanSuspendSearch::CanSuspendSearch(ArrayRef<Function *> Known,
                                   const DataLayout &DL)
    : DL(DL) {
  for (Function *F : Known)
    Queue.push_back({F, std::nullopt, F});
  // Breadth first, so that each remark names the shortest way to a switch.
  for (; !Queue.empty(); Queue.pop_front()) {
    auto [V, Offset, Origin] = Queue.front();
    for (Use &U : V->uses())
      if (isa<ConstantAggregate, GlobalVariable>(U.getUser())) {
        if (!Offset || isa<ConstantAggregate>(V))
          followConstant(U, Offset.value_or(0), Origin);
      } else if (Offset) {
        followHolder(U, *Offset, Origin);
      } else {
        followAddress(U, Origin);
      }
  }
}

/// A holder that is found at two offsets is taken to hold it at all, so that no
/// value is visited more than three times.
void CanSuspendSearch::add(Value *V, std::optional<int64_t> Offset,
                           Function *Origin) {
  if (!Offset) {
    if (Addresses.insert(V).second)
      Queue.push_back({V, std::nullopt, Origin});
    return;
  }
  auto [Known, IsNew] = Holders.try_emplace(V, *Offset);
  if (!IsNew) {
    if (Known->second == *Offset || Known->second == AnyOffset)
      return;
    Known->second = AnyOffset;
  }
  Queue.push_back({V, Known->second, Origin});
}

void CanSuspendSearch::followConstant(Use &U, int64_t Offset,
                                      Function *Origin) {
  Type *Outer = U.getUser()->getType();
  if (auto *Struct = dyn_cast<StructType>(Outer); Struct && Offset != AnyOffset)
    Offset += static_cast<int64_t>(
        DL.getStructLayout(Struct)->getElementOffset(U.getOperandNo()));
  else if (Outer->isArrayTy() && Offset != AnyOffset)
    Offset += static_cast<int64_t>(U.getOperandNo() *
                                   DL.getTypeAllocSize(U->getType()));
  add(U.getUser(), Offset, Origin);
}

void CanSuspendSearch::followAddress(Use &U, Function *Origin) {
  User *Next = U.getUser();
  if (auto *Call = dyn_cast<CallBase>(Next)) {
    Function *Callee = Call->getCalledFunction();
    if (Call->isCallee(&U))
      mark(*Call, *Origin);
    else if (Callee && !Callee->isDeclaration() &&
             U.getOperandNo() < Callee->arg_size())
      add(Callee->getArg(U.getOperandNo()), std::nullopt, Origin);
  } else if (auto *Store = dyn_cast<StoreInst>(Next)) {
    if (U.getOperandNo() == StoreInst::getPointerOperandIndex())
      return;
    int64_t Offset = 0;
    Value *Place = Store->getPointerOperand();
    while (auto *Element = dyn_cast<GEPOperator>(Place)) {
      APInt Step(DL.getIndexTypeSizeInBits(Place->getType()), 0);
      bool IsKnown =
          Offset != AnyOffset && Element->accumulateConstantOffset(DL, Step);
      Offset = IsKnown ? Offset + Step.getSExtValue() : AnyOffset;
      Place = Element->getPointerOperand();
    }
    if (isa<AllocaInst, GlobalVariable>(Place))
      add(Place, Offset, Origin);
  } else if (auto *Return = dyn_cast<ReturnInst>(Next)) {
    Function *F = Return->getFunction();
    if (ReturnAnAddress.insert(F).second)
      for (Use &Caller : F->uses())
        if (auto *Result = dyn_cast<CallBase>(Caller.getUser());
            Result && Result->isCallee(&Caller))
          add(Result, std::nullopt, Origin);
  } else if (isa<PHINode, SelectInst, GlobalAlias, FreezeInst>(Next)) {
    add(Next, std::nullopt, Origin);
  }
}

void CanSuspendSearch::followHolder(Use &U, int64_t Offset, Function *Origin) {
  User *Next = U.getUser();
  if (isa<LoadInst>(Next)) {
    if (Next->getType()->isPointerTy() && (Offset == 0 || Offset == AnyOffset))
      add(Next, std::nullopt, Origin);
  } else if (auto *Element = dyn_cast<GEPOperator>(Next)) {
    APInt Step(DL.getIndexTypeSizeInBits(Element->getType()), 0);
    bool IsKnown =
        Offset != AnyOffset && Element->accumulateConstantOffset(DL, Step);
    add(Element, IsKnown ? Offset - Step.getSExtValue() : AnyOffset, Origin);
  } else if (auto *Copy = dyn_cast<MemCpyInst>(Next)) {
    // How a local table is initialised.
    if (&U == &Copy->getRawSourceUse() && isa<AllocaInst>(Copy->getRawDest()))
      add(Copy->getRawDest(), Offset, Origin);
  }
}

void CanSuspendSearch::mark(CallBase &Call, Function &Origin) {
  Function &F = *Call.getFunction();
  if (F.hasFnAttribute(attribute::CanSuspend))
    return;
  F.addFnAttr(attribute::CanSuspend);
  Queue.push_back({&F, std::nullopt, &F});

  remark(RemarkKind::Analysis, "CanSuspend", RemarkSite::aboutFunctionAt(Call),
         [&](Remark &R) {
           R << nameOf("Function", F) << " can suspend through "
             << (likelyCalleeOf(Call) ? "" : "an indirect call of ")
             << nameOf("Callee", Origin);
         });
}

bool weft::awaitsHooks(const Function &F) {
  static constexpr StringLiteral Requests[] = {
      "instrument-function-entry", "instrument-function-entry-inlined",
      "instrument-function-exit", "instrument-function-exit-inlined",
      "fentry-call"};
  return any_of(Requests,
                [&](StringRef Kind) { return F.hasFnAttribute(Kind); });
}

/// Whether the body of \p F has the last word on it.
static bool isOpenToProof(const Function &F) {
  return isFinal(F) && !awaitsHooks(F) &&
         suspensionOf(F) == Suspension::Unknown;
}

static void proveCannotSuspend(ArrayRef<Function *> Open) {
  DenseMap<const Function *, SmallVector<Function *, 2>> Callers;
  DenseSet<const Function *> Unproved;
  SmallVector<const Function *> Worklist;
  auto GiveUp = [&](const Function &F) {
    if (Unproved.insert(&F).second)
      Worklist.push_back(&F);
  };

  for (Function &F : make_pointee_range(Open))
    for (Instruction &I : instructions(F)) {
      auto *Call = dyn_cast<CallBase>(&I);
      if (!Call || suspensionOf(*Call) == Suspension::Cannot)
        continue;
      if (const Function *Callee = calleeOf(*Call);
          Callee && isOpenToProof(*Callee))
        Callers[Callee].push_back(&F);
      else
        GiveUp(F);
    }
  while (!Worklist.empty())
    for (const Function *Caller : Callers[Worklist.pop_back_val()])
      GiveUp(*Caller);

  for (Function *F : Open)
    if (!Unproved.contains(F))
      F->addFnAttr(attribute::CannotSuspend);
}

void weft::markSuspension(Module &M) {
  // In a large module each step along the list misses the cache: walk it once.
  SmallVector<Function *> Known, Open;
  for (Function &F : M) {
    F.removeFnAttr(attribute::CannotSuspend);
    if (suspensionOf(F) == Suspension::Can)
      Known.push_back(&F);
    else
      Open.push_back(&F);
  }
  CanSuspendSearch Search(Known, M.getDataLayout());
  erase_if(Open, [](const Function *F) { return !isOpenToProof(*F); });
  proveCannotSuspend(Open);
}

bool weft::isSuspendingCall(const Value &V) {
  return isa<CallBase>(V) && suspensionOf(cast<CallBase>(V)) == Suspension::Can;
}
