//===- SplitAtSwitches.cpp - Make a fiber return at each switch -----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Compact/SplitAtSwitches.h"
#include "FiberABI.h"
#include "Transforms/Compact/MoveLocals.h"
#include "Transforms/Compact/RememberedAddress.h"
#include "Transforms/Elision/Refusal.h"
#include "Transforms/Elision/Surgery.h"
#include "llvm/ADT/DepthFirstIterator.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/PatternMatch.h"
#include "llvm/IR/ProfDataUtils.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/Local.h"

using namespace llvm;
using namespace llvm::PatternMatch;
using namespace weft;

/// How often LLVM assumes that a loop goes round for each time that it is left.
static constexpr uint32_t Trips = 31;

namespace {

/// A switch that may be resumed. It ends its block, and `After` follows that.
struct Wait {
  CallBase *Switch;
  BasicBlock *After;
};

/// By the block that follows each.
using WaitNumbers = DenseMap<const BasicBlock *, unsigned>;

/// A value that lives across some of the waits.
struct Kept {
  Instruction *Definition;
  BitVector Across;
  size_t Number;
  uint64_t Offset = 0;
  uint64_t Bytes = 0;
  bool IsStoredOnce = false;
};

} // namespace

/// Those of the frame must not be kept, since each step may have another stack.
static bool isAddress(const Instruction &I) {
  if (const auto *Call = dyn_cast<IntrinsicInst>(&I))
    return is_contained({Intrinsic::frameaddress,
                         Intrinsic::addressofreturnaddress,
                         Intrinsic::sponentry},
                        Call->getIntrinsicID());
  return isa<GetElementPtrInst, PtrToIntInst>(I);
}

/// The entry block runs at each step, so what it computes need not be kept.
static void computeAddressesAtEntry(Function &Step) {
  BasicBlock &Entry = Step.getEntryBlock();
  for (BasicBlock *BB : drop_begin(depth_first(&Step)))
    for (Instruction &I : make_early_inc_range(*BB))
      if (isAddress(I) && all_of(I.operand_values(), [&](Value *V) {
            auto *Definition = dyn_cast<Instruction>(V);
            return Definition ? Definition->getParent() == &Entry
                              : isa<Constant>(V) || V == Step.getArg(0);
          })) {
        I.moveBefore(Entry.getTerminator()->getIterator());
        I.dropLocation();
      }
}

/// The waits across which \p I lives.
static BitVector findCrossed(const Instruction &I,
                             const WaitNumbers &WaitBefore) {
  BitVector Across(WaitBefore.size());
  if (I.getParent()->isEntryBlock())
    return Across;
  SmallVector<const BasicBlock *> Worklist;
  for (const Use &U : I.uses()) {
    const auto *User = cast<Instruction>(U.getUser());
    const auto *Phi = dyn_cast<PHINode>(User);
    Worklist.push_back(Phi ? Phi->getIncomingBlock(U) : User->getParent());
  }
  SmallPtrSet<const BasicBlock *, 16> LiveInto = {I.getParent()};
  while (!Worklist.empty()) {
    const BasicBlock *BB = Worklist.pop_back_val();
    if (!LiveInto.insert(BB).second)
      continue;
    if (auto Found = WaitBefore.find(BB); Found != WaitBefore.end())
      Across.set(Found->second);
    append_range(Worklist, predecessors(BB));
  }
  return Across;
}

static SmallVector<Kept> findKept(Function &Step,
                                  const WaitNumbers &WaitBefore) {
  SmallVector<Kept> Values;
  for (Instruction &I : instructions(Step))
    if (BitVector Across = findCrossed(I, WaitBefore); Across.any())
      Values.push_back({&I, std::move(Across), Values.size()});
  return Values;
}

static bool isStackPointer(const Value &V) {
  if (!V.getType()->isPointerTy())
    return false;
  SmallVector<const Value *> Sources;
  getUnderlyingObjects(&V, Sources, /*LI=*/nullptr, /*MaxLookup=*/0);
  return any_of(Sources, [](const Value *Source) {
    return match(Source, m_Intrinsic<Intrinsic::stacksave>());
  });
}

/// Values that are never kept together share their bytes.
static Error placeValues(MutableArrayRef<Kept> Values, const DataLayout &DL,
                         BlockLayout &Block) {
  for (Kept &Value : Values) {
    TypeSize Size = DL.getTypeStoreSize(Value.Definition->getType());
    if (Size.isScalable())
      return refuse("it keeps a scalable vector across a switch");
    if (isStackPointer(*Value.Definition))
      return refuse("it keeps its stack pointer across a switch",
                    Value.Definition);
    Value.Bytes = Size;
  }
  sort(Values, [](const Kept &A, const Kept &B) {
    return std::tie(B.Bytes, A.Number) < std::tie(A.Bytes, B.Number);
  });
  SmallVector<Kept> Fields;
  for (Kept &Value : Values) {
    auto *Free = find_if(Fields, [&](const Kept &Field) {
      return !Field.IsStoredOnce && !Value.IsStoredOnce &&
             !Field.Across.anyCommon(Value.Across);
    });
    if (Free == Fields.end()) {
      Value.Offset = Block.append(
          Value.Bytes,
          Align(std::min<uint64_t>(std::bit_ceil(Value.Bytes), 8)));
      Fields.push_back(Value);
    } else {
      Value.Offset = Free->Offset;
      Free->Across |= Value.Across;
    }
  }
  return Error::success();
}

/// A loop around a wait is no loop once the wait returns, so its exits would no
/// longer seem rare.
static void weighLoopExits(Function &Step, ArrayRef<Wait> Waits) {
  DominatorTree Dominators(Step);
  LoopInfo Loops(Dominators);
  for (Loop *L : Loops.getLoopsInPreorder()) {
    if (none_of(Waits, [&](Wait Each) { return L->contains(Each.After); }))
      continue;
    for (BasicBlock *BB : L->blocks()) {
      auto *Branch = dyn_cast<BranchInst>(BB->getTerminator());
      if (!Branch || Loops.getLoopFor(BB) != L || !L->isLoopExiting(BB) ||
          hasProfMD(*Branch))
        continue;
      SmallVector<uint32_t, 2> Weights;
      for (BasicBlock *Next : successors(BB))
        Weights.push_back(L->contains(Next) ? Trips : 1);
      setBranchWeights(*Branch, Weights, /*IsExpected=*/false);
    }
  }
}

/// Replaces all from \p Switch on by a return.
static ReturnInst *returnInstead(BareSwitchCall Switch, unsigned Place,
                                 const IRTarget &Target) {
  CallBase &Call = Switch.call();
  Function &Step = *Call.getFunction();
  Value *Block = Step.getArg(0);
  IRBuilder<> B(&Call);
  B.CreateStore(B.getInt16(Place), createField(B, Block, block::Place));
  B.CreateStore(Target.createProgramCounter(B),
                createField(B, Block, block::Where));
  B.CreateStore(Switch.from(), createField(B, Block, block::Sent));
  ReturnInst *Return = B.CreateRet(
      createPair(B, Step.getReturnType(), Switch.target(), Switch.data()));
  changeToUnreachable(&Call);
  Instruction &Rest = Return->getParent()->back();
  Rest.dropDbgRecords();
  Rest.eraseFromParent();
  return Return;
}

Error weft::splitAtSwitches(Function &Step, BlockLayout &Block,
                            const SmallPtrSetImpl<CallBase *> &Last,
                            const IRTarget &Target) {
  for (CallBase *Call : Last) {
    splitAfter(*Call);
    changeToUnreachable(Call->getParent()->getTerminator());
  }
  EliminateUnreachableBlocks(Step);
  gatherFixedLocals(Step);
  BasicBlock &Entry = Step.getEntryBlock();
  BasicBlock *Start = SplitBlock(&Entry, Entry.getFirstNonPHIOrDbgOrAlloca());

  // What a switch returns is what the step is then called with.
  SmallVector<Wait> Waits;
  WaitNumbers WaitBefore;
  for (BareSwitchCall Switch : findCalls<BareSwitchCall>(Step)) {
    CallBase &Call = Switch.call();
    if (Last.contains(&Call))
      continue;
    Waits.push_back({&Call, splitAfter(Call)});
    WaitBefore[Waits.back().After] = Waits.size() - 1;
    IRBuilder<> B(&Waits.back().After->front());
    Call.replaceAllUsesWith(createPair(B, Call.getType(),
                                       B.CreateFreeze(Step.getArg(1)),
                                       B.CreateFreeze(Step.getArg(2))));
  }
  if (Waits.size() > UINT16_MAX)
    return refuse("it has too many switches");
  weighLoopExits(Step, Waits);
  computeAddressesAtEntry(Step);
  auto IsKept = [&](const Instruction &I) {
    return findCrossed(I, WaitBefore).any();
  };
  auto FollowsWait = [&](const BasicBlock &BB) {
    return WaitBefore.contains(&BB);
  };
  if (Error E = moveLocals(Step, Block, {IsKept, FollowsWait}))
    return E;
  for (BareSwitchCall Switch : findCalls<BareSwitchCall>(Step))
    if (Last.contains(&Switch.call()))
      returnInstead(Switch, 0, Target);
  SmallVector<Kept> Values = findKept(Step, WaitBefore);
  // A value that is set before the first switch is stored only then.
  df_iterator_default_set<BasicBlock *> Resumed;
  for (Wait Each : Waits)
    for ([[maybe_unused]] BasicBlock *BB : depth_first_ext(Each.After, Resumed))
      ;
  for (Kept &Value : Values)
    Value.IsStoredOnce = !Resumed.contains(Value.Definition->getParent());
  if (Error E = placeValues(Values, Step.getDataLayout(), Block))
    return E;

  IRBuilder<> B(Entry.getTerminator());
  SwitchInst *Dispatch =
      B.CreateSwitch(B.CreateLoad(B.getInt16Ty(),
                                  createField(B, Step.getArg(0), block::Place)),
                     Start);
  Entry.back().eraseFromParent();
  SmallVector<std::pair<Instruction *, Instruction *>> Sides;
  for (auto [Index, Each] : enumerate(Waits)) {
    DebugLoc Line = Each.Switch->getDebugLoc();
    B.SetInsertPoint(BasicBlock::Create(Step.getContext(), "weft.resumed",
                                        &Step, Each.After));
    B.SetCurrentDebugLocation(Line);
    Instruction *Arrival = B.CreateBr(Each.After);
    Dispatch->addCase(B.getInt16(Index + 1), Arrival->getParent());
    Sides.emplace_back(
        returnInstead(BareSwitchCall(*Each.Switch), Index + 1, Target),
        Arrival);
  }
  // A fiber starts once, and is usually resumed many times.
  SmallVector<uint32_t> Weights(Waits.size() + 1, Trips);
  Weights.front() = 1;
  if (!Waits.empty())
    setBranchWeights(*Dispatch, Weights, /*IsExpected=*/false);

  // Each value goes through a local, from which SROA will make phis.
  for (const Kept &Value : Values) {
    Type *Ty = Value.Definition->getType();
    Align Alignment = commonAlignment(Align(8), Value.Offset);
    auto Field = [&] { return createField(B, Step.getArg(0), Value.Offset); };
    AllocaInst *Local = DemoteRegToStack(*Value.Definition);
    if (Value.IsStoredOnce)
      for (User *U : to_vector(Local->users()))
        if (isa<StoreInst>(U)) {
          B.SetInsertPoint(cast<Instruction>(U));
          B.CreateAlignedStore(Value.Definition, Field(), Alignment);
        }
    for (unsigned Index : Value.Across.set_bits()) {
      B.SetInsertPoint(Sides[Index].first);
      if (!Value.IsStoredOnce)
        B.CreateAlignedStore(B.CreateLoad(Ty, Local), Field(), Alignment);
      B.SetInsertPoint(Sides[Index].second);
      B.CreateStore(B.CreateAlignedLoad(Ty, Field(), Alignment), Local);
    }
  }
  repairDominance(Step);
  forgetAliasScopes(to_vector(make_pointer_range(Step)));
  return Error::success();
}
