//===- Localise.cpp - Prepare the holders of a handle for SROA ------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Elision/Localise.h"
#include "Transforms/Elision/Surgery.h"
#include "llvm/Analysis/Loads.h"
#include "llvm/Analysis/MemoryBuiltins.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/IntrinsicInst.h"

using namespace llvm;
using namespace weft;

static constexpr uint64_t MaxBytes = 256;
static constexpr unsigned MaxChoices = 4;
/// What operator new gives on every target.
static constexpr Align HeapAlignment = Align::Constant<16>();

void weft::moveHoldersToFrame(Value &Handle, const PointerFlow &Flow,
                              const TargetLibraryInfo &TLI, Claims &Claimed) {
  SmallVector<std::pair<CallBase *, PointerFlow::Targets>> Frees;
  for (Instruction *I : Flow.reachable())
    if (auto *Call = dyn_cast<CallBase>(I))
      if (Value *Freed = getFreedOperand(Call, &TLI))
        Frees.emplace_back(Call, Flow.targetsOf(*Freed));

  SmallVector<CallBase *> Dead;
  for (Value *Holder : Flow.findHolders(Handle)) {
    auto *New = dyn_cast<CallBase>(Holder);
    std::optional<APInt> Size = New ? getAllocSize(New, &TLI) : std::nullopt;
    if (!Size || Size->ugt(MaxBytes) || !isRemovableAlloc(New, &TLI) ||
        getAllocAlignment(New, &TLI) ||
        !isa_and_nonnull<UndefValue>(getInitialValueOfAllocation(
            New, &TLI, Type::getInt8Ty(New->getContext()))))
      continue;
    std::optional<Claims::Life> Life = Claimed.addLife();
    if (!Life)
      break;
    AllocaInst *Local = createLocal(*New->getFunction(), Size->getZExtValue(),
                                    HeapAlignment, "weft.holder");
    IRBuilder<> B(New);
    Claimed.begin(B, *Life);
    B.CreateLifetimeStart(Local);
    for (auto &[Free, Freed] : Frees) {
      if (!Freed.mayBe(*New))
        continue;
      // SimplifyCFG may have merged it with the free of another object.
      bool IsShared = !Freed.mustBe(*New);
      B.SetInsertPoint(Free);
      Value *Address = getFreedOperand(Free, &TLI);
      Value *IsOther =
          IsShared ? B.CreateICmpNE(Address, Local) : B.CreateIsNull(Address);
      Value *IsOurs = B.CreateNot(IsOther);
      CallInst *End = Claimed.end(B, *Life);
      skipIf(*IsOther, *End);
      IRBuilder<>(End).CreateLifetimeEnd(Local);
      if (IsShared)
        skipIf(*IsOurs, *Free);
      else
        Dead.push_back(Free);
    }
    New->replaceAllUsesWith(Local);
    Dead.push_back(New);
  }
  for (CallBase *Call : Dead)
    eraseCall(*Call);
}

static PointerFlow analyse(Function &F, const TargetLibraryInfo &TLI) {
  PointerFlow Flow(F, TLI);
  Flow.distrustCalls([](CallBase &) { return false; });
  return Flow;
}

/// LLVM turns `c ? a.x : b.y` into one load from either address. If both are
/// locals, this loads both. Returns whether it did.
static bool loadEachChoice(LoadInst &Load, const PointerFlow &Flow) {
  auto *Choice = dyn_cast<Instruction>(Load.getPointerOperand());
  if (!Load.isSimple() || !isa_and_nonnull<PHINode, SelectInst>(Choice) ||
      Flow.targetsOf(*Choice).only() || Choice->getNumOperands() > MaxChoices)
    return false;
  const DataLayout &DL = Load.getDataLayout();
  SmallVector<PointerFlow::Place, 2> Places;
  for (Value *Address :
       drop_begin(Choice->operand_values(), isa<SelectInst>(Choice))) {
    std::optional<PointerFlow::Place> Where = Flow.targetsOf(*Address).only();
    if (!Where)
      return false;
    auto *Local = dyn_cast<AllocaInst>(Where->Object);
    int64_t Offset = Where->Offset.value_or(-1);
    uint64_t Size = DL.getTypeStoreSize(Load.getType()).getKnownMinValue();
    if (!Local || !Local->isStaticAlloca() || Offset < 0 ||
        !isDereferenceableAndAlignedPointer(Local, Align(1),
                                            APInt(64, Offset + Size), DL))
      return false;
    Places.push_back(*Where);
  }

  IRBuilder<> B(Choice);
  Value *Index = nullptr;
  if (auto *Phi = dyn_cast<PHINode>(Choice)) {
    PHINode *Which = B.CreatePHI(B.getInt32Ty(), Places.size());
    for (BasicBlock *From : Phi->blocks())
      Which->addIncoming(B.getInt32(Phi->getBasicBlockIndex(From)), From);
    Index = Which;
  } else {
    Index = B.CreateSelect(Choice->getOperand(0), B.getInt32(0), B.getInt32(1));
  }
  B.SetInsertPoint(&Load);
  Value *Result = nullptr;
  for (auto [Number, Where] : enumerate(Places)) {
    Value *Loaded = B.CreateAlignedLoad(
        Load.getType(),
        B.CreatePtrAdd(Where.Object, B.getInt64(Where.Offset.value_or(0))),
        Align(1));
    Result = Result ? B.CreateSelect(B.CreateICmpEQ(Index, B.getInt32(Number)),
                                     Loaded, Result)
                    : Loaded;
  }
  Load.replaceAllUsesWith(Result);
  return true;
}

void weft::accessLocalsDirectly(Function &F, const TargetLibraryInfo &TLI) {
  std::optional Analysis = analyse(F, TLI);
  SmallVector<Instruction *> Replaced;
  for (Instruction *I : Analysis->reachable())
    if (isa<LoadInst>(I) && loadEachChoice(*cast<LoadInst>(I), *Analysis))
      Replaced.push_back(I);
  for (Instruction *Load : Replaced)
    Load->eraseFromParent();
  if (!Replaced.empty())
    Analysis.emplace(analyse(F, TLI));
  const PointerFlow &Flow = *Analysis;

  struct Accesses {
    SmallVector<std::pair<Use *, int64_t>> Known;
    bool HasIndirect = false;
    bool HasUnknown = false;
  };
  MapVector<AllocaInst *, Accesses> Locals;
  for (Instruction *I : Flow.reachable())
    for (Use *Address : addressesOf(*I)) {
      PointerFlow::Targets Targets = Flow.targetsOf(**Address);
      for (auto [Object, Offset] : Targets.Places)
        if (auto *Local = dyn_cast<AllocaInst>(Object)) {
          Accesses &Found = Locals[Local];
          Found.Known.emplace_back(Address, Offset.value_or(0));
          Found.HasIndirect |= getUnderlyingObject(*Address) != Local;
          Found.HasUnknown |= !Targets.only();
        }
    }

  for (auto &[Local, Found] : Locals) {
    std::optional<TypeSize> Size = Local->getAllocationSize(F.getDataLayout());
    if (!Found.HasIndirect || Found.HasUnknown || Flow.escapeOf(*Local).By ||
        !Local->isStaticAlloca() || !Size || Size->isScalable() ||
        *Size > MaxBytes)
      continue;
    AllocaInst *StandIn =
        createLocal(F, *Size, Local->getAlign(), Local->getName() + ".address");
    for (Use &U : make_early_inc_range(Local->uses()))
      if (!isa<LifetimeIntrinsic>(U.getUser()))
        U = StandIn;
    for (auto [Address, Offset] : Found.Known) {
      IRBuilder<> B(cast<Instruction>(Address->getUser()));
      *Address = B.CreatePtrAdd(Local, B.getInt64(Offset));
    }
  }
}
