//===- SuspendOdds.cpp - How likely a call is to suspend ------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Analysis/SuspendOdds.h"
#include "Analysis/SuspendAnalysis.h"
#include "SwitchABI.h"
#include "llvm/ADT/PostOrderIterator.h"
#include "llvm/ADT/SCCIterator.h"
#include "llvm/Analysis/BlockFrequencyInfo.h"
#include "llvm/Analysis/BranchProbabilityInfo.h"
#include "llvm/Analysis/CallGraph.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/Module.h"

using namespace llvm;
using namespace weft;

/// Above what LLVM guesses for either side of a branch that has no hint.
static constexpr double UsualOdds = 0.7;
/// For a function whose body we cannot see or tune.
static constexpr double OpaqueOdds = 0.5;
/// [[unlikely]] means one in 2000.
static constexpr double RareFrequency = 1.0 / 500;

static bool mayOptimise(const Function &F) {
  return !F.isDeclaration() && !F.hasOptNone() &&
         suspensionOf(F) == Suspension::Can &&
         !F.hasFnAttribute(attribute::NoCanSuspend) &&
         F.getFnAttribute(attribute::Switch).getValueAsString() != "call";
}

SuspendOdds::SuspendOdds(Module &M) {
  CallGraph Graph(M);
  for (auto SCC = scc_begin(&Graph); !SCC.isAtEnd(); ++SCC)
    for (CallGraphNode *Node : *SCC) {
      Function *F = Node->getFunction();
      if (!F || !mayOptimise(*F))
        continue;
      Order.push_back(F);
      // A recursive call is taken to suspend until its callee is estimated.
      if (SCC.hasCycle()) {
        Recursive.insert(F);
        Odds[F] = 1;
      }
    }
}

bool SuspendOdds::usuallySuspends(const Function &F) const {
  return F.hasFnAttribute(attribute::UsuallySuspends) ||
         Odds.lookup(&F) >= UsualOdds;
}

double SuspendOdds::oddsOf(const CallBase &Call) const {
  const Function *Callee = Call.getCalledFunction();
  if (Callee && (isSwitchRoutine(*Callee) ||
                 Callee->hasFnAttribute(attribute::UsuallySuspends)))
    return 1;
  return Odds.lookup_or(Callee, OpaqueOdds);
}

static double toDouble(BranchProbability P) {
  return static_cast<double>(P.getNumerator()) /
         BranchProbability::getDenominator();
}

/// `while (empty()) yield();` is a loop, but one that is often not entered. It
/// differs from a loop that does work in having no state and only one effect.
static bool isWorkLoop(const Loop &L) {
  size_t Effects = 0;
  for (const BasicBlock *BB : L.blocks())
    Effects += count_if(*BB, [](const Instruction &I) {
      return I.mayWriteToMemory() && !isAssumeLikeIntrinsic(&I);
    });
  return Effects > 1 || !L.getHeader()->phis().empty();
}

SmallVector<SuspendOdds::Site, 4> SuspendOdds::estimate(Function &F) {
  assert(mayOptimise(F) && "not one of bottomUp()");
  DominatorTree DT(F);
  LoopInfo LI(DT);
  BranchProbabilityInfo BPI(F, LI, nullptr, &DT);
  BlockFrequencyInfo BFI(F, BPI, LI);
  auto IsRare = [&](const BasicBlock *BB) {
    return static_cast<double>(BFI.getBlockFreq(BB).getFrequency()) <
           RareFrequency *
               static_cast<double>(BFI.getEntryFreq().getFrequency());
  };

  // Pour one call in at the top, and see how much of it suspends before it
  // returns. What goes round a loop or throws counts as neither.
  SmallVector<Site, 4> Sites;
  DenseMap<const BasicBlock *, double> Inflow = {{&F.getEntryBlock(), 1}};
  double Suspended = 0;
  double Returned = 0;
  for (BasicBlock *BB : ReversePostOrderTraversal<Function *>(&F)) {
    double Flow = Inflow.lookup(BB);
    for (Instruction &I : *BB) {
      auto *Call = dyn_cast<CallBase>(&I);
      if (!Call || suspensionOf(*Call) != Suspension::Can)
        continue;
      Sites.push_back({Call, Site::Usual});
      Suspended += Flow * oddsOf(*Call);
      Flow *= 1 - oddsOf(*Call);
    }
    if (isa<ReturnInst>(BB->getTerminator()))
      Returned += Flow;
    for (auto [Index, Succ] : enumerate(successors(BB)))
      Inflow[Succ] += Flow * toDouble(BPI.getEdgeProbability(BB, Index));
  }
  Odds[&F] = Suspended > 0 ? Suspended / (Suspended + Returned) : 0;

  // Unless it is private, each level of a recursion with a switch of its own
  // would save every register, and need several times the usual stack.
  if (isRecursive(F) && any_of(Sites, [&](Site S) {
        const Function *Callee = S.Call->getCalledFunction();
        return Callee && isSwitchRoutine(*Callee) &&
               !IsRare(S.Call->getParent());
      }))
    Odds[&F] = std::max(Odds[&F], UsualOdds);

  // A function that usually suspends saves every register whatever we do.
  if (usuallySuspends(F) || F.doesNotReturn())
    return Sites;
  DenseMap<const Loop *, bool> WorkLoops;
  for (const Loop *L : LI)
    WorkLoops[L] = isWorkLoop(*L);
  for (Site &S : Sites) {
    const Loop *L = LI.getLoopFor(S.Call->getParent());
    if (IsRare(S.Call->getParent()))
      S.Path = Site::Rare;
    else if (!L || !WorkLoops[L->getOutermostLoop()])
      S.Path = Site::Sometimes;
  }
  return Sites;
}
