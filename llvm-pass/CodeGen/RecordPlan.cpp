//===- RecordPlan.cpp - Where each switch's record is filled in -----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Filling a record costs as much as the jump. A loop does it once, in its
/// preheader, and so does a function whose paths mostly have a switch anyway.
///
//===----------------------------------------------------------------------===//

#include "CodeGen/RecordPlan.h"
#include "Analysis/StackUse.h"
#include "SwitchBuilder.h"
#include "llvm/ADT/DepthFirstIterator.h"
#include "llvm/ADT/MapVector.h"
#include "llvm/ADT/Statistic.h"
#include "llvm/Analysis/BlockFrequencyInfo.h"
#include "llvm/Analysis/BranchProbabilityInfo.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/Support/DebugCounter.h"
#include "llvm/Transforms/Utils/LoopUtils.h"

using namespace llvm;
using namespace weft;

#define DEBUG_TYPE "weft-lower"

ALWAYS_ENABLED_STATISTIC(NumFilledEarly,
                         "Number of switches whose record is filled ahead");
DEBUG_COUNTER(FillCounter, "weft-fill-early",
              "Controls which records are filled ahead of their switches");

namespace {

class Planner {
public:
  Planner(Function &F, ArrayRef<BareSwitchCall> Switches);

  /// The switch itself, or the end of the best preheader.
  Instruction *findPlace(BareSwitchCall Switch);
  /// Joins those of \p Plans that are better off filled in one place.
  void join(SmallVectorImpl<RecordPlan> &Plans);
  /// Gives each of \p Plans one record, which it shares where it can.
  void shareRecords(ArrayRef<RecordPlan> Plans);

private:
  BlockFrequency frequencyOf(const Instruction &I) const {
    return BFI.getBlockFreq(I.getParent());
  }

  DominatorTree DT;
  LoopInfo LI;
  BranchProbabilityInfo BPI;
  BlockFrequencyInfo BFI;
  SmallPtrSet<const Loop *, 4> InvalidatingLoops;
  /// The blocks that may run after a record has been invalidated.
  df_iterator_default_set<const BasicBlock *> Tainted;
};

} // namespace

/// A record depends on the stack pointer and on the exception state. A call
/// that returns leaves both as it found them, but for those that enter and
/// leave a handler.
static bool invalidatesRecord(const Instruction &I) {
  const auto *Call = dyn_cast<CallBase>(&I);
  const Function *Callee = Call ? Call->getCalledFunction() : nullptr;
  if (!Call)
    return isDynamicAlloca(I) || I.isEHPad();
  return Call->hasFnAttr(Attribute::ReturnsTwice) ||
         is_contained({Intrinsic::stackrestore, Intrinsic::eh_sjlj_setjmp},
                      Call->getIntrinsicID()) ||
         (Callee && is_contained({"__cxa_begin_catch", "__cxa_end_catch"},
                                 Callee->getName()));
}

Planner::Planner(Function &F, ArrayRef<BareSwitchCall> Switches)
    : DT(F), LI(DT) {
  for (BareSwitchCall Switch : Switches)
    for (Loop *L = LI.getLoopFor(Switch.call().getParent()); L;
         L = L->getParentLoop())
      if (!L->getLoopPreheader() && !L->getHeader()->isEHPad())
        InsertPreheaderForLoop(L, &DT, &LI, nullptr, /*PreserveLCSSA=*/false);

  for (const BasicBlock &BB : F) {
    if (none_of(BB, invalidatesRecord))
      continue;
    for (const Loop *L = LI.getLoopFor(&BB); L; L = L->getParentLoop())
      InvalidatingLoops.insert(L);
    for ([[maybe_unused]] const BasicBlock *After :
         depth_first_ext(&BB, Tainted))
      ;
  }
  BPI.calculate(F, LI, nullptr, &DT, nullptr);
  BFI.calculate(F, BPI, LI);
}

Instruction *Planner::findPlace(BareSwitchCall Switch) {
  Instruction *Best = &Switch.call();
  for (Loop *L = LI.getLoopFor(Best->getParent());
       L && !InvalidatingLoops.contains(L); L = L->getParentLoop())
    if (BasicBlock *Preheader = L->getLoopPreheader();
        Preheader && BFI.getBlockFreq(Preheader) < frequencyOf(*Best))
      Best = Preheader->getTerminator();
  return Best;
}

void Planner::join(SmallVectorImpl<RecordPlan> &Plans) {
  // A loop with one switch keeps its resume address in its record too.
  auto MayJoin = [&](const RecordPlan &Plan) {
    const CallBase &First = Plan.Switches.front().call();
    return (Plan.Switches.size() > 1 || Plan.FillBefore == &First) &&
           DT.isReachableFromEntry(First.getParent()) &&
           none_of(Plan.Switches, [&](BareSwitchCall Switch) {
             return Tainted.contains(Switch.call().getParent());
           });
  };

  RecordPlan Joined;
  Joined.IsJoined = true;
  BlockFrequency Apart;
  for (const RecordPlan &Plan : make_filter_range(Plans, MayJoin)) {
    append_range(Joined.Switches, Plan.Switches);
    Apart += frequencyOf(*Plan.FillBefore);
    Instruction *&Place = Joined.FillBefore;
    // Asking whether a block dominates another takes constant time, and finding
    // their common dominator does not.
    if (!Place)
      Place = Plan.FillBefore;
    else if (!DT.properlyDominates(Place->getParent(),
                                   Plan.FillBefore->getParent()))
      Place = DT.findNearestCommonDominator(Place, Plan.FillBefore);
  }
  if (!Joined.FillBefore || Apart <= frequencyOf(*Joined.FillBefore))
    return;
  erase_if(Plans, MayJoin);
  Plans.push_back(std::move(Joined));
}

void Planner::shareRecords(ArrayRef<RecordPlan> Plans) {
  // Two loops at one depth never run at once, but a joined plan spans loops.
  MapVector<unsigned, SmallVector<AllocaInst *>> Sharers;
  for (const RecordPlan &Plan : Plans) {
    unsigned Key =
        Plan.IsJoined ? 0 : 1 + LI.getLoopDepth(Plan.FillBefore->getParent());
    for (BareSwitchCall Switch : Plan.Switches)
      Sharers[Key].push_back(cast<AllocaInst>(Switch.record()));
  }
  for (auto &[Key, Records] : Sharers)
    mergeSlots(Records);
}

/// Whether no other switch writes to the record of \p Switch.
static bool ownsRecord(BareSwitchCall Switch) {
  auto *Record = cast<AllocaInst>(Switch.record());
  return Record->isStaticAlloca() &&
         none_of(Record->users(), [&](const User *U) {
           return U != &Switch.call() && isa<CallBase>(U);
         });
}

SmallVector<RecordPlan, 4> weft::planRecords(Function &F,
                                             ArrayRef<BareSwitchCall> Switches,
                                             bool Optimise) {
  // Switches that the optimiser has merged choose their record when they run.
  Optimise = Optimise &&
             all_of(findCalls<BareSwitchCall>(F), [](BareSwitchCall Switch) {
               return isa<AllocaInst>(Switch.record());
             });
  RecordPlan Late;
  SmallVector<BareSwitchCall, 4> Owners;
  for (BareSwitchCall Switch : Switches)
    if (Optimise && ownsRecord(Switch))
      Owners.push_back(Switch);
    else
      Late.Switches.push_back(Switch);
  if (Owners.empty())
    return {Late};

  Planner Plan(F, Owners);
  MapVector<Instruction *, SmallVector<BareSwitchCall, 2>> ByPlace;
  for (BareSwitchCall Switch : Owners)
    ByPlace[Plan.findPlace(Switch)].push_back(Switch);
  SmallVector<RecordPlan, 4> Plans;
  for (auto &[Place, Group] : ByPlace)
    Plans.push_back({Group, Place});
  Plan.join(Plans);
  erase_if(Plans, [&](const RecordPlan &Group) {
    bool IsLate = (Group.Switches.size() == 1 &&
                   Group.FillBefore == &Group.Switches.front().call()) ||
                  !DebugCounter::shouldExecute(FillCounter);
    if (IsLate)
      append_range(Late.Switches, Group.Switches);
    else
      NumFilledEarly += Group.Switches.size();
    return IsLate;
  });
  Plan.shareRecords(Plans);
  Plans.push_back(std::move(Late));
  return Plans;
}
