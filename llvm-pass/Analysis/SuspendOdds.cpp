//===- SuspendOdds.cpp - How likely a call is to suspend ------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Analysis/SuspendOdds.h"
#include "Analysis/Frequencies.h"
#include "Analysis/SuspendAnalysis.h"
#include "SwitchABI.h"
#include "llvm/ADT/DepthFirstIterator.h"
#include "llvm/ADT/PostOrderIterator.h"
#include "llvm/ADT/SCCIterator.h"
#include "llvm/Analysis/CallGraph.h"
#include "llvm/Analysis/ValueTracking.h"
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

bool SuspendOdds::rarelySuspends(const Function &F) const {
  return !usuallySuspends(F) && Odds.lookup_or(&F, OpaqueOdds) < RareFrequency;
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

static bool hasEffect(const Instruction &I) {
  return I.mayWriteToMemory() && !isAssumeLikeIntrinsic(&I);
}

/// `while (empty()) yield();` is a loop, but one that is often not entered. It
/// differs from a loop that does work in having no state and only one effect.
static bool isWorkLoop(const Loop &L) {
  size_t Effects = 0;
  for (const BasicBlock *BB : L.blocks())
    Effects += count_if(*BB, hasEffect);
  return Effects > 1 || !L.getHeader()->phis().empty();
}

/// Pours one call in at the top, and returns how much of it suspends before it
/// returns. What goes round a loop or throws counts as neither.
double SuspendOdds::pour(Function &F, const Frequencies &Flow) {
  df_iterator_default_set<const BasicBlock *> MayYetSuspend, MayReturn,
      MayYetWork;
  auto MarkAbove = [](const BasicBlock &BB, auto &Marked) {
    for ([[maybe_unused]] const BasicBlock *Above :
         inverse_depth_first_ext(&BB, Marked))
      ;
  };
  for (const BasicBlock &BB : F) {
    if (any_of(BB, isSuspendingCall))
      MarkAbove(BB, MayYetSuspend);
    if (isa<ReturnInst>(BB.getTerminator()))
      MarkAbove(BB, MayReturn);
  }
  for (const BasicBlock *BB : MayReturn)
    if (any_of(*BB, hasEffect))
      MarkAbove(*BB, MayYetWork);

  double WorstLoss = 0;
  auto Blame = [&](const Instruction &I, double Loss) {
    if (Loss > WorstLoss) {
      WorstLoss = Loss;
      Culprits[&F] = &I;
    }
  };
  Culprits.erase(&F);
  WithFastPath.erase(&F);

  DenseMap<const BasicBlock *, double> Inflow = {{&F.getEntryBlock(), 1}};
  double Suspended = 0;
  double Returned = 0;
  for (BasicBlock *BB : ReversePostOrderTraversal<Function *>(&F)) {
    double Left = Inflow.lookup(BB);
    bool HasSite = false;
    for (Instruction &I : make_filter_range(*BB, isSuspendingCall)) {
      double Share = oddsOf(cast<CallBase>(I));
      Suspended += Left * Share;
      Left *= 1 - Share;
      Blame(I, Left);
      HasSite = true;
    }
    if (isa<ReturnInst>(BB->getTerminator()))
      Returned += Left;
    for (auto [Index, Succ] : enumerate(successors(BB))) {
      double Along = Left * toDouble(Flow.BPI.getEdgeProbability(BB, Index));
      Inflow[Succ] += Along;
      if (HasSite || !MayYetSuspend.contains(BB) ||
          MayYetSuspend.contains(Succ) || !MayReturn.contains(Succ))
        continue;
      Blame(*BB->getTerminator(), Along);
      if (Along >= 1 - UsualOdds && MayYetWork.contains(Succ))
        WithFastPath.insert(&F);
    }
  }
  return Suspended > 0 ? Suspended / (Suspended + Returned) : 0;
}

static BlockFrequency frequencyOfReturns(const Function &F,
                                         const Frequencies &Flow) {
  BlockFrequency Sum;
  for (const BasicBlock &BB : F)
    if (isa<ReturnInst>(BB.getTerminator()))
      Sum += Flow.BFI.getBlockFreq(&BB);
  return Sum;
}

/// Compared with a return, or with a trip round its loop. The first block would
/// not do: to LLVM a fiber's last switch is cold, and so is a handler that
/// every call goes through.
static bool isRare(const BasicBlock &BB, BlockFrequency Usual,
                   const Frequencies &Flow) {
  if (const Loop *L = Flow.LI.getLoopFor(&BB))
    Usual = std::max(Usual, Flow.BFI.getBlockFreq(L->getHeader()));
  return static_cast<double>(Flow.BFI.getBlockFreq(&BB).getFrequency()) <
         RareFrequency * static_cast<double>(Usual.getFrequency());
}

SmallVector<SuspendOdds::Site, 4> SuspendOdds::estimate(Function &F) {
  assert(mayOptimise(F) && "not one of bottomUp()");
  Frequencies Flow(F);
  Odds[&F] = pour(F, Flow);

  DenseMap<const Loop *, bool> WorkLoops;
  for (const Loop *L : Flow.LI)
    WorkLoops[L] = isWorkLoop(*L);
  BlockFrequency Returns = frequencyOfReturns(F, Flow);
  SmallVector<Site, 4> Sites;
  for (BasicBlock *BB : ReversePostOrderTraversal<Function *>(&F))
    for (Instruction &I : make_filter_range(*BB, isSuspendingCall)) {
      const Loop *L = Flow.LI.getLoopFor(BB);
      Sites.push_back({cast<CallBase>(&I),
                       isRare(*BB, Returns, Flow) ? Site::Rare : Site::Usual,
                       L && WorkLoops[L->getOutermostLoop()]});
    }

  // Unless it is private, each level of a recursion with a switch of its own
  // would save every register, and need several times the usual stack.
  if (isRecursive(F) && any_of(Sites, [](Site S) {
        return isAnySwitch(*S.Call) && S.Path != Site::Rare;
      }))
    Odds[&F] = std::max(Odds[&F], UsualOdds);

  // A function that usually suspends saves every register whatever we do.
  if (!usuallySuspends(F) && !F.doesNotReturn())
    for (Site &S : Sites)
      if (S.Path == Site::Usual && !S.IsInWorkLoop)
        S.Path = Site::Sometimes;
  return Sites;
}
