//===- Untangle.cpp - Make plain loops of two merged fibers ---------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Elision/Untangle.h"
#include "Transforms/Elision/ChooseEarlier.h"
#include "Transforms/Elision/Loans.h"
#include "Transforms/Elision/Surgery.h"
#include "llvm/ADT/MapVector.h"
#include "llvm/IR/CycleInfo.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/StructuralHash.h"
#include "llvm/IR/Verifier.h"
#include "llvm/Transforms/InstCombine/InstCombine.h"
#include "llvm/Transforms/Scalar/ADCE.h"
#include "llvm/Transforms/Scalar/EarlyCSE.h"
#include "llvm/Transforms/Scalar/InstSimplifyPass.h"
#include "llvm/Transforms/Scalar/SROA.h"
#include "llvm/Transforms/Scalar/SimplifyCFG.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/Cloning.h"
#include "llvm/Transforms/Utils/Local.h"
#include "llvm/Transforms/Utils/SSAUpdater.h"

using namespace llvm;
using namespace weft;

using NodesByBlock = MapVector<BasicBlock *, SmallVector<unsigned, 2>>;

static NodesByBlock groupNodes(const PathStates &States) {
  NodesByBlock Groups;
  for (auto [Index, Node] : enumerate(States.Nodes))
    Groups[Node.Block].push_back(Index);
  return Groups;
}

static BasicBlock *createNever(Function &F) {
  IRBuilder<> B(BasicBlock::Create(F.getContext(), "weft.never", &F));
  B.CreateUnreachable();
  return B.GetInsertBlock();
}

/// Simplifies the branches that lead to \p Never, and removes what is dead.
static void dropEdgesTo(BasicBlock &Never) {
  Function &F = *Never.getParent();
  for (BasicBlock *BB :
       SmallSetVector<BasicBlock *, 8>(from_range, predecessors(&Never))) {
    if (auto *Switch = dyn_cast<SwitchInst>(BB->getTerminator())) {
      SwitchInstProfUpdateWrapper Cases(*Switch);
      for (auto Case = Switch->case_begin(); Case != Switch->case_end();)
        Case = Case->getCaseSuccessor() == &Never ? Cases.removeCase(Case)
                                                  : std::next(Case);
    } else {
      auto *Branch = cast<BranchInst>(BB->getTerminator());
      Branch->setCondition(ConstantInt::getBool(
          F.getContext(), Branch->getSuccessor(0) != &Never));
    }
    ConstantFoldTerminator(BB);
  }
  EliminateUnreachableBlocks(F);
}

bool weft::prune(Function &F, const PathStates &States) {
  bool Changed = false;
  for (auto [U, Fixed] : States.Incoming)
    if (Fixed && *U != Fixed) {
      U->set(Fixed);
      Changed = true;
    }
  // A block that is a predecessor twice must give the same value both times.
  for (BasicBlock &BB : F)
    for (PHINode &Phi : BB.phis())
      for (BasicBlock *From : Phi.blocks())
        Phi.setIncomingValueForBlock(From, Phi.getIncomingValueForBlock(From));
  for (Instruction &I : instructions(F))
    if (Constant *Fixed = States.Constants.lookup(&I);
        Fixed && !I.use_empty()) {
      I.replaceAllUsesWith(Fixed);
      Changed = true;
    }

  BasicBlock *Never = createNever(F);
  for (auto &[BB, Nodes] : groupNodes(States)) {
    Instruction *Terminator = BB->getTerminator();
    for (unsigned Index : seq(Terminator->getNumSuccessors())) {
      BasicBlock *Next = Terminator->getSuccessor(Index);
      if (any_of(Nodes, [&](unsigned Node) {
            return States.Nodes[Node].Successors[Index] != PathStates::Never;
          }))
        continue;
      Changed |= !isa<UnreachableInst>(Next->front());
      Next->removePredecessor(BB, /*KeepOneInputPHIs=*/true);
      Terminator->setSuccessor(Index, Never);
    }
  }
  dropEdgesTo(*Never);
  return Changed;
}

/// Gives each node of \p States a block of its own.
static void unfold(Function &F, const PathStates &States) {
  NodesByBlock Groups = groupNodes(States);
  SmallVector<BasicBlock *> Copied;
  for (auto &[BB, Nodes] : Groups)
    if (Nodes.size() > 1)
      Copied.push_back(BB);
  forgetAliasScopes(Copied);

  // Every copy's phis still name the original blocks.
  SmallVector<BasicBlock *> BlockOf(States.Nodes.size());
  MapVector<Instruction *, SmallVector<Instruction *, 2>> CopiesOf;
  for (auto &[BB, Nodes] : Groups) {
    BlockOf[Nodes.front()] = BB;
    for (unsigned Node : drop_begin(Nodes)) {
      ValueToValueMapTy Map;
      BasicBlock *Copy = BlockOf[Node] = CloneBasicBlock(BB, Map, "", &F);
      Copy->moveAfter(BB);
      for (auto [Old, New] : zip(*BB, *Copy)) {
        if (!isa<PHINode>(New)) {
          RemapFlags Flags = RF_NoModuleLevelChanges | RF_IgnoreMissingLocals;
          RemapInstruction(&New, Map, Flags);
          RemapDbgRecordRange(F.getParent(), New.getDbgRecordRange(), Map,
                              Flags);
        }
        CopiesOf[&Old].push_back(&New);
      }
    }
  }

  BasicBlock *Never = createNever(F);
  SmallVector<SmallVector<unsigned, 2>> Before(States.Nodes.size());
  for (auto [Index, Node] : enumerate(States.Nodes))
    for (auto [Edge, Next] : enumerate(Node.Successors)) {
      bool IsTaken = Next != PathStates::Never;
      BlockOf[Index]->getTerminator()->setSuccessor(
          Edge, IsTaken ? BlockOf[Next] : Never);
      if (IsTaken)
        Before[Next].push_back(Index);
    }
  for (auto [BB, Sources] : zip(BlockOf, Before))
    for (PHINode &Phi : BB->phis()) {
      unsigned Old = Phi.getNumIncomingValues();
      for (unsigned From : Sources)
        Phi.addIncoming(Phi.getIncomingValueForBlock(States.Nodes[From].Block),
                        BlockOf[From]);
      Phi.removeIncomingValueIf([&](unsigned Index) { return Index < Old; },
                                /*DeletePHIIfEmpty=*/false);
    }
  // No phi names these any more.
  SmallPtrSet<BasicBlock *, 32> Reached(from_range, BlockOf);
  Reached.insert(Never);
  for (BasicBlock &BB : F)
    if (!Reached.contains(&BB) && BB.getTerminator()->getNumSuccessors() != 0) {
      if (Instruction *Last = BB.getTerminator(); !Last->use_empty())
        Last->replaceAllUsesWith(PoisonValue::get(Last->getType()));
      BB.getTerminator()->eraseFromParent();
      IRBuilder<>(&BB).CreateUnreachable();
    }

  SSAUpdater Updater;
  for (auto &[Original, Copies] : CopiesOf) {
    SmallVector<Use *> Distant;
    for (Use &U : Original->uses())
      if (auto *User = cast<Instruction>(U.getUser());
          isa<PHINode>(User) || User->getParent() != Original->getParent())
        Distant.push_back(&U);
    if (Distant.empty() && !Original->isUsedByMetadata())
      continue;
    Updater.Initialize(Original->getType(), Original->getName());
    Updater.AddAvailableValue(Original->getParent(), Original);
    for (Instruction *Copy : Copies)
      Updater.AddAvailableValue(Copy->getParent(), Copy);
    for (Use *U : Distant)
      Updater.RewriteUse(*U);
    Updater.UpdateDebugValues(Original);
  }
  dropEdgesTo(*Never);
}

namespace {
/// The cheapest comes first, and chooseEarlier() may then spare a loop its
/// copy.
struct Cost {
  bool IsDispatch = false;
  bool CopiesLoop = false;
  unsigned Instructions = 0;
  auto operator<=>(const Cost &) const = default;
};
} // namespace

/// What unfold() would add, if it is worth while: a branch that runs once does
/// not justify a copy of a loop.
static std::optional<Cost> costOfUnfolding(const PathStates &States,
                                           const BasicBlock &Decider,
                                           const CycleInfo &Cycles) {
  Cost Total{isa<SwitchInst>(Decider.getTerminator())};
  for (auto &[BB, Nodes] : groupNodes(States)) {
    if (Nodes.size() == 1)
      continue;
    if (const Cycle *Around = Cycles.getCycle(BB);
        Around && Around->getHeader() == BB) {
      if (!Around->contains(&Decider))
        return std::nullopt;
      Total.CopiesLoop = true;
    }
    if (any_of(*BB, [](const Instruction &I) {
          const auto *Call = dyn_cast<CallBase>(&I);
          return I.getType()->isTokenTy() ||
                 (Call && (Call->cannotDuplicate() || Call->isConvergent()));
        }))
      return std::nullopt;
    Total.Instructions +=
        (Nodes.size() - 1) * std::distance(BB->getFirstNonPHIIt(), BB->end());
  }
  return Total;
}

/// Copies the blocks between the constants that decide a branch and that
/// branch, which then goes. Takes the cheapest, if \p Budget pays for it.
static bool threadState(Function &F, unsigned &Budget, Effort &Time) {
  static constexpr unsigned MaxCandidates = 32;
  CycleInfo Cycles;
  Cycles.compute(F);
  std::optional<PathStates> Best;
  Cost Least;
  unsigned Candidates = 0;
  for (BasicBlock &BB : F) {
    ValueSet Slice;
    if (Value *Condition = conditionOf(*BB.getTerminator()))
      addToSlice(*Condition, Slice);
    if (!isDecidedByPath(Slice) || ++Candidates > MaxCandidates)
      continue;
    std::optional<PathStates> States = PathStates::of(F, Slice, Time);
    std::optional<Cost> Price =
        States ? costOfUnfolding(*States, BB, Cycles) : std::nullopt;
    if (Price && Price->Instructions != 0 && Price->Instructions <= Budget &&
        (!Best || *Price < Least)) {
      Best = std::move(States);
      Least = *Price;
    }
  }
  if (!Best)
    return false;
  Budget -= Least.Instructions;
  unfold(F, *Best);
  return true;
}

void weft::untangle(Function &F, unsigned Budget, Effort &Time,
                    FunctionAnalysisManager &FAM) {
  static constexpr unsigned MaxRounds = 100;
  FunctionPassManager Passes;
  Passes.addPass(SROAPass(SROAOptions::ModifyCFG));
  Passes.addPass(EarlyCSEPass(/*UseMemorySSA=*/true));
  Passes.addPass(InstCombinePass());
  Passes.addPass(ADCEPass());
  // A phi that became a select would no longer tell the path.
  Passes.addPass(SimplifyCFGPass(SimplifyCFGOptions()
                                     .speculateBlocks(false)
                                     .hoistCommonInsts(true)
                                     .needCanonicalLoops(false)));
  Passes.addPass(InstSimplifyPass());

  // LLVM's passes undo some of our changes, and that must not go on for ever.
  DenseMap<stable_hash, unsigned> Visits;
  // The phis that one round adds are choices for the next, so they multiply.
  unsigned SparePhis = 256;
  for (unsigned Round = 0; Round != MaxRounds && !Time.isSpent(); ++Round) {
    Time.spend(F.getInstructionCount());
    // SimplifyCFG would keep an empty block that once closed a loop.
    for (BasicBlock &BB : F)
      if (BB.size() == 1 && BB.getSingleSuccessor())
        BB.getTerminator()->setMetadata(LLVMContext::MD_loop, nullptr);
    FAM.invalidate(F, PreservedAnalyses::none());
    Passes.run(F, FAM);
    splitPairPhis(F);
    unsigned Visit = ++Visits[StructuralHash(F)];
    bool Changed = dropUnusedLoans(F);
    if (std::optional<PathStates> States = PathStates::ofAll(F, Time))
      Changed |= prune(F, *States);
    Changed |= mergeEquivalentPhis(F, Time);
    if (!Changed || Visit > 1)
      Changed = Visit <= 2 && chooseEarlier(F, SparePhis);
    Changed = Changed || (Budget != 0 && threadState(F, Budget, Time));
    assert(!verifyFunction(F, &errs()) && "untangling left invalid IR");
    if (!Changed)
      break;
  }
  FAM.invalidate(F, PreservedAnalyses::none());
}
