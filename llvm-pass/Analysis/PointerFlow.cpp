//===- PointerFlow.cpp - Where the addresses in a function go -------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Analysis/PointerFlow.h"
#include "llvm/ADT/PostOrderIterator.h"
#include "llvm/Analysis/AliasAnalysis.h"
#include "llvm/Analysis/MemoryBuiltins.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/PatternMatch.h"

using namespace llvm;
using namespace llvm::PatternMatch;
using namespace weft;

using Targets = PointerFlow::Targets;
using Outside = PointerFlow::Outside;

static constexpr int64_t WordSize = 8;
static constexpr int64_t LowestAddress = 4096;
static constexpr unsigned MaxWords = 16;
/// Past this, an address may be anywhere in its object.
static constexpr unsigned MaxOffsets = 4;

static Targets unknown() { return {{}, Outside::Anywhere}; }

/// For data that is written with no regard to words.
static Targets asBytes(Value &Data) {
  return match(&Data, m_CombineOr(m_Zero(), m_Undef())) ? Targets() : unknown();
}

/// Zero unless \p Ty is a row of pointers and integers of their size.
static unsigned countWords(const Type *Ty) {
  if (Ty->isPointerTy() || Ty->isIntegerTy(8 * WordSize))
    return 1;
  auto IsWord = [](const Type *Part) {
    return Part->getNumContainedTypes() == 0 && countWords(Part) == 1;
  };
  uint64_t Count = 0;
  if (const auto *Vector = dyn_cast<FixedVectorType>(Ty))
    Count = Vector->getNumElements();
  else if (Ty->isArrayTy())
    Count = Ty->getArrayNumElements();
  else if (Ty->isStructTy())
    Count = Ty->getStructNumElements();
  return Count <= MaxWords && all_of(Ty->subtypes(), IsWord) ? Count : 0;
}

static std::optional<int64_t> sizeOf(Type *Ty, const DataLayout &DL) {
  TypeSize Size = DL.getTypeStoreSize(Ty);
  if (Size.isScalable())
    return std::nullopt;
  return Size.getFixedValue();
}

static std::optional<int64_t> asSmallConstant(const Value *V) {
  const auto *Number = dyn_cast<ConstantInt>(V);
  if (!Number || !Number->getValue().isIntN(31))
    return std::nullopt;
  return Number->getZExtValue();
}

static bool isWordAligned(const Targets &Address) {
  return all_of(Address.Places, [](const PointerFlow::Place &Where) {
    return !Where.Offset || *Where.Offset % WordSize == 0;
  });
}

SmallVector<Use *, 2> weft::addressesOf(Instruction &I) {
  if (isa<LoadInst, MemSetInst>(I))
    return {&I.getOperandUse(0)};
  if (isa<StoreInst>(I))
    return {&I.getOperandUse(StoreInst::getPointerOperandIndex())};
  if (isa<MemTransferInst>(I))
    return {&I.getOperandUse(0), &I.getOperandUse(1)};
  return {};
}

bool Targets::mayBe(const Value &Object) const {
  return any_of(Places, [&](Place Where) { return Where.Object == &Object; });
}

std::optional<PointerFlow::Place> Targets::only() const {
  if (Elsewhere != Outside::Nowhere || Places.size() != 1 || !Places[0].Offset)
    return std::nullopt;
  return Places[0];
}

bool Targets::mustBe(const Value &Object) const {
  std::optional<Place> Where = only();
  return Where && Where->Object == &Object && Where->Offset == 0;
}

void PointerFlow::merge(Targets &Into, const Targets &More) {
  if (More.Elsewhere > Into.Elsewhere) {
    Into.Elsewhere = More.Elsewhere;
    Changed = true;
  }
  for (Place Where : More.Places) {
    Place Somewhere{Where.Object, std::nullopt};
    if (is_contained(Into.Places, Where) ||
        is_contained(Into.Places, Somewhere))
      continue;
    auto IsSibling = [&](Place Other) { return Other.Object == Where.Object; };
    if (!Where.Offset || count_if(Into.Places, IsSibling) == MaxOffsets) {
      erase_if(Into.Places, IsSibling);
      Where = Somewhere;
    }
    Into.Places.push_back(Where);
    Changed = true;
  }
}

Targets PointerFlow::wordOf(Value &V, unsigned Index) const {
  if (isa<Argument>(V))
    return {{}, Outside::Caller};
  if (isa<Instruction>(V)) {
    auto Known = Values.find(&V);
    return Known == Values.end() ? Targets() : Known->second[Index];
  }
  if (isa<ConstantPointerNull, UndefValue, ConstantAggregateZero>(V))
    return {};
  if (isa<ConstantAggregate, ConstantDataSequential>(V))
    return wordOf(*cast<Constant>(V).getAggregateElement(Index), 0);
  if (const auto *Cast = dyn_cast<ConstantExpr>(&V); Cast && Cast->isCast())
    return wordOf(*Cast->getOperand(0), Index);
  if (isa<Function>(V))
    return {{{&V, 0}}};
  const auto *Number = dyn_cast<ConstantInt>(&V);
  return Number && Number->getValue().slt(LowestAddress) ? Targets()
                                                         : unknown();
}

void PointerFlow::addToWord(Value &V, unsigned Index, const Targets &More) {
  if (More.Places.empty() && More.Elsewhere == Outside::Nowhere)
    return;
  SmallVector<Targets, 1> &Words = Values[&V];
  Words.resize(countWords(V.getType()));
  merge(Words[Index], More);
}

void PointerFlow::escape(const Targets &What, Escape How) {
  for (Place Where : What.Places)
    if (Escape &Known = Memory[Where.Object].Escaped; How.To > Known.To) {
      Known = How;
      Changed = true;
    }
}

/// Everything that overlaps \p Size bytes, \p Offset past \p Address.
Targets PointerFlow::read(const Targets &Address, int64_t Offset,
                          std::optional<int64_t> Size) const {
  Targets Found{{}, Address.Elsewhere};
  auto Add = [&](const Targets &More) {
    append_range(Found.Places, More.Places);
    Found.Elsewhere = std::max(Found.Elsewhere, More.Elsewhere);
  };
  for (Place Where : Address.Places) {
    const auto *Known = Memory.find(Where.Object);
    if (Known == Memory.end())
      continue;
    const Contents &Object = Known->second;
    Add(Object.Anywhere);
    Add({{}, Object.Escaped.To});
    for (const auto &[At, Word] : Object.Words)
      if (!Where.Offset || (At + WordSize > *Where.Offset + Offset &&
                            (!Size || At < *Where.Offset + Offset + *Size)))
        Add(Word);
  }
  return Found;
}

void PointerFlow::write(const Targets &Address, int64_t Offset,
                        std::optional<int64_t> Size, const Targets &What,
                        Instruction &By) {
  // Zeros make no address, even in part of a word, as in an empty union.
  if (What.Places.empty() && What.Elsewhere == Outside::Nowhere)
    return;
  escape(What, {Address.Elsewhere, &By});
  for (Place Where : Address.Places) {
    Contents &Object = Memory[Where.Object];
    if (!Where.Offset || !Size || *Size > MaxWords * WordSize) {
      merge(Object.Anywhere, What);
      continue;
    }
    int64_t Begin = *Where.Offset + Offset;
    for (int64_t At = Begin & -WordSize; At < Begin + *Size; At += WordSize) {
      merge(Object.Words[At], What);
      if (At < Begin || At + WordSize > Begin + *Size)
        merge(Object.Words[At], unknown());
    }
  }
}

void PointerFlow::visitLoad(LoadInst &Load) {
  Targets Address = targetsOf(*Load.getPointerOperand());
  unsigned Words = countWords(Load.getType());
  if (Words == 0 || !isWordAligned(Address)) {
    // The program may put an address together again from its pieces.
    escape(read(Address, 0, sizeOf(Load.getType(), DL)),
           {Outside::Anywhere, &Load});
    for (unsigned Index : seq(Words))
      addToWord(Load, Index, unknown());
    return;
  }
  for (unsigned Index : seq(Words))
    addToWord(Load, Index, read(Address, Index * WordSize, WordSize));
}

void PointerFlow::visitStore(StoreInst &Store) {
  Targets Address = targetsOf(*Store.getPointerOperand());
  Value &Stored = *Store.getValueOperand();
  unsigned Words = countWords(Stored.getType());
  if (Words == 0)
    write(Address, 0, sizeOf(Stored.getType(), DL), asBytes(Stored), Store);
  for (unsigned Index : seq(Words))
    write(Address, Index * WordSize, WordSize, wordOf(Stored, Index), Store);
}

void PointerFlow::visitCopy(MemTransferInst &Copy) {
  Targets From = targetsOf(*Copy.getRawSource());
  Targets To = targetsOf(*Copy.getRawDest());
  std::optional<int64_t> Size = asSmallConstant(Copy.getLength());
  if (!Size || *Size > WordSize * 4 * MaxWords || !isWordAligned(From)) {
    write(To, 0, Size, read(From, 0, Size), Copy);
    write(To, 0, Size, unknown(), Copy);
    return;
  }
  for (int64_t At = 0; At < *Size; At += WordSize) {
    int64_t Part = std::min(WordSize, *Size - At);
    write(To, At, Part, read(From, At, Part), Copy);
  }
}

bool PointerFlow::visitKnownCall(CallBase &Call) {
  if (auto *Copy = dyn_cast<MemTransferInst>(&Call)) {
    visitCopy(*Copy);
    return true;
  }
  if (auto *Fill = dyn_cast<MemSetInst>(&Call)) {
    write(targetsOf(*Fill->getRawDest()), 0, asSmallConstant(Fill->getLength()),
          asBytes(*Fill->getValue()), Call);
    return true;
  }
  if (auto *Intrinsic = dyn_cast<IntrinsicInst>(&Call))
    return is_contained({Intrinsic::fake_use, Intrinsic::prefetch},
                        Call.getIntrinsicID()) ||
           (Intrinsic->isAssumeLikeIntrinsic() && Call.getType()->isVoidTy());
  if (isAllocLikeFn(&Call, &TLI) && isNoAliasCall(&Call) &&
      none_of(Call.args(),
              [](const Use &Arg) { return Arg->getType()->isPointerTy(); })) {
    addToWord(Call, 0, {{{&Call, 0}}});
    return true;
  }
  return getFreedOperand(&Call, &TLI) != nullptr;
}

/// For the instructions that only pick words from their operands.
bool PointerFlow::visitWordMove(Instruction &I) {
  unsigned Words = countWords(I.getType());
  if (Words == 0)
    return false;
  auto Move = [&](unsigned To, Value *From, unsigned Index) {
    addToWord(I, To, wordOf(*From, Index));
  };
  auto MoveAll = [&](Value *From, std::optional<unsigned> Except = {}) {
    for (unsigned Index : seq(Words))
      if (Index != Except)
        Move(Index, From, Index);
  };
  if (isa<PHINode, SelectInst>(I)) {
    for (Value *From : drop_begin(I.operand_values(), isa<SelectInst>(I)))
      MoveAll(From);
    return true;
  }
  if (!isa<CastInst, FreezeInst, ExtractValueInst, InsertValueInst,
           ExtractElementInst, InsertElementInst, ShuffleVectorInst>(I))
    return false;
  Value *First = I.getOperand(0);
  unsigned FirstWords = countWords(First->getType());
  if (FirstWords == 0)
    return false;

  if (isa<CastInst, FreezeInst>(I)) {
    MoveAll(First);
    return true;
  }
  if (const auto *Shuffle = dyn_cast<ShuffleVectorInst>(&I)) {
    for (auto [Index, Picked] : enumerate(Shuffle->getShuffleMask()))
      if (Picked >= 0)
        Move(Index, I.getOperand(Picked / FirstWords), Picked % FirstWords);
    return true;
  }
  std::optional<int64_t> Index;
  if (const auto *Extract = dyn_cast<ExtractValueInst>(&I))
    Index = *Extract->idx_begin();
  else if (const auto *Insert = dyn_cast<InsertValueInst>(&I))
    Index = *Insert->idx_begin();
  else
    Index = asSmallConstant(I.getOperand(I.getNumOperands() - 1));
  if (!Index || *Index >= FirstWords)
    return false;
  if (isa<ExtractValueInst, ExtractElementInst>(I)) {
    Move(0, First, *Index);
  } else {
    MoveAll(First, *Index);
    Move(*Index, I.getOperand(1), 0);
  }
  return true;
}

void PointerFlow::visitUnknown(Instruction &I) {
  Outside To = isa<ReturnInst>(I) ? Outside::Caller : Outside::Anywhere;
  for (Value *Operand : I.operand_values())
    for (unsigned Index : seq(countWords(Operand->getType())))
      escape(wordOf(*Operand, Index), {To, &I});
  for (unsigned Index : seq(countWords(I.getType())))
    addToWord(I, Index, unknown());
}

void PointerFlow::visit(Instruction &I) {
  if (isa<AllocaInst>(I))
    return addToWord(I, 0, {{{&I, 0}}});
  if (auto *Load = dyn_cast<LoadInst>(&I))
    return visitLoad(*Load);
  if (auto *Store = dyn_cast<StoreInst>(&I))
    return visitStore(*Store);
  if (auto *Element = dyn_cast<GetElementPtrInst>(&I);
      Element && I.getType()->isPointerTy()) {
    Targets Address = targetsOf(*Element->getPointerOperand());
    APInt Step(DL.getIndexTypeSizeInBits(I.getType()), 0);
    bool IsKnown =
        Element->accumulateConstantOffset(DL, Step) && Step.isSignedIntN(32);
    for (Place &Where : Address.Places)
      Where.Offset = IsKnown && Where.Offset
                         ? std::optional(*Where.Offset + Step.getSExtValue())
                         : std::nullopt;
    // With a null base, an index is the address.
    if (isa<Constant>(Element->getPointerOperand()))
      Address.Elsewhere = Outside::Anywhere;
    for (Value *Index : Element->indices())
      if (countWords(Index->getType()) != 0)
        escape(targetsOf(*Index), {Outside::Anywhere, &I});
    return addToWord(I, 0, Address);
  }
  auto *Call = dyn_cast<CallBase>(&I);
  if (Call ? Trusted.contains(Call) || visitKnownCall(*Call)
           : isa<ICmpInst, SwitchInst>(I) || visitWordMove(I))
    return;
  visitUnknown(I);
}

void PointerFlow::solve() {
  do {
    Changed = false;
    for (Instruction *I : Reachable)
      visit(*I);
    // By index, since escape() may add an object.
    for (size_t Index = 0; Index != Memory.size(); ++Index) {
      Value *Object = Memory.begin()[Index].first;
      if (Escape How = escapeOf(*Object); How.By)
        escape(read({{{Object, std::nullopt}}}, 0, std::nullopt), How);
    }
  } while (Changed);
}

PointerFlow::PointerFlow(Function &F, const TargetLibraryInfo &TLI)
    : TLI(TLI), DL(F.getDataLayout()) {
  for (BasicBlock *BB : ReversePostOrderTraversal<Function *>(&F))
    for (Instruction &I : *BB) {
      Reachable.push_back(&I);
      auto *Call = dyn_cast<CallBase>(&I);
      if (Call && !isa<IntrinsicInst>(I) && !visitKnownCall(*Call))
        OpaqueCalls.push_back(Call);
    }
  Trusted.insert_range(OpaqueCalls);
  solve();
}

void PointerFlow::distrustCalls(function_ref<bool(CallBase &)> Harmless) {
  for (CallBase *Call : OpaqueCalls)
    if (!Harmless(*Call))
      Trusted.erase(Call);
  solve();
}

PointerFlow::Escape PointerFlow::escapeOf(const Value &Object) const {
  const auto *Known = Memory.find(const_cast<Value *>(&Object));
  return Known == Memory.end() ? Escape() : Known->second.Escaped;
}

static bool overlaps(const Targets &Some, const PointerFlow::Objects &Set) {
  return any_of(Some.Places, [&](PointerFlow::Place Where) {
    return Set.contains(Where.Object);
  });
}

PointerFlow::Objects PointerFlow::findHolders(Value &Object) const {
  Objects Holders;
  Holders.insert(&Object);
  for (size_t Before = 0; Before != Holders.size();) {
    Before = Holders.size();
    for (Value *Other : Memory.keys())
      if (overlaps(read({{{Other, std::nullopt}}}, 0, std::nullopt), Holders))
        Holders.insert(Other);
  }
  return Holders;
}

bool PointerFlow::mayPointInto(Value &V, const Objects &Set) const {
  return any_of(seq(countWords(V.getType())), [&](unsigned Index) {
    return overlaps(wordOf(V, Index), Set);
  });
}
