//===- ElideFibers.cpp - Make no fiber where none is needed ---------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs after the inliner and before the loop optimisers. See docs/elision.md.
///
/// Functions are visited before those that refer to them, so a fiber's own
/// fibers are gone before it is merged. Within a function the latest goes
/// first, since it may own the earlier ones. A function whose fiber goes only
/// to its caller is a *factory*, and the attempt is made again wherever that is
/// called.
///
//===----------------------------------------------------------------------===//

#include "Analysis/GrowthBudget.h"
#include "Analysis/Linkage.h"
#include "Analysis/StackUse.h"
#include "Passes.h"
#include "Remarks.h"
#include "Transforms/Elision/Draft.h"
#include "Transforms/Elision/EndOfStack.h"
#include "Transforms/Elision/FrameLimit.h"
#include "Transforms/Elision/Loans.h"
#include "Transforms/Elision/LowerLoans.h"
#include "Transforms/Elision/MergeFiber.h"
#include "Transforms/Elision/Refusal.h"
#include "Transforms/Elision/Untangle.h"
#include "llvm/ADT/PostOrderIterator.h"
#include "llvm/ADT/Statistic.h"
#include "llvm/Analysis/LazyCallGraph.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/Support/CommandLine.h"
#include "llvm/Support/DebugCounter.h"
#include "llvm/Transforms/IPO/GlobalDCE.h"

using namespace llvm;
using namespace weft;

#define DEBUG_TYPE "weft-elide"

ALWAYS_ENABLED_STATISTIC(NumElided, "Number of fibers elided");
DEBUG_COUNTER(ElideCounter, "weft-elide", "Controls which fibers are elided");

static cl::opt<unsigned>
    MaxPhis("weft-elide-max-phis", cl::init(256), cl::Hidden,
            cl::desc("The most phis that a merge may leave in one block"));
static cl::opt<unsigned> MaxEffort(
    "weft-elide-effort", cl::init(1200000), cl::Hidden,
    cl::desc("The instructions and states that may be visited for one maker"));
static cl::opt<unsigned>
    LeastBudget("weft-elide-least-budget", cl::init(10000), cl::Hidden,
                cl::desc("The instructions that further copies of fibers may "
                         "add to any module"));
static constexpr unsigned MaxAddedForSize = 50;
/// The instructions that may be copied to make plain loops.
static constexpr unsigned CopiesPerFiber = 300;
static constexpr unsigned MaxSweeps = 3;

/// Marks the calls whose fibers were refused in this sweep.
static constexpr StringLiteral Tried = "weft-tried";

namespace {

/// A remark that waits until it is known to be true.
struct Outcome {
  const DILocation *Where;
  std::string Reason;
  bool LeavesFunction = false;
};

/// The work on one function.
struct Maker {
  explicit Maker(Function &F) : F(F), Frame(F) {}

  Function &F;
  FrameLimit Frame;
  /// Whether the frame must fit after each fiber, and not only after the last.
  bool IsCautious = false;
  bool HasSecondCopy = false;
  Effort Time{MaxEffort};
  uint64_t Spills = 0;
  SmallVector<const DILocation *> Elided;
  /// The first functions of the fibers that are elided here, and nowhere
  /// before.
  SmallPtrSet<const Value *, 4> FirstCopies;
  SmallVector<Outcome, 1> Refused;
};

class Elider {
public:
  Elider(Module &M, FunctionPassManager &Simplify, FunctionAnalysisManager &FAM)
      : Simplify(Simplify), FAM(FAM), Budget(M, LeastBudget) {}

  /// Returns whether it elided any fiber in \p F.
  bool run(Function &F);
  void reportRefusals();

private:
  bool makesFiber(Instruction &I) const;
  CallBase *findUntried(Function &F) const;
  Expected<SmallVector<CreateCall>> inlineFactories(CallBase &Site,
                                                    Flattener &Calls);
  Error checkGrowth(Maker &In, const Function &After, const Value &Start);
  Error attemptOne(Maker &In, CallBase &Site, unsigned Which, unsigned &Count);
  Error attempt(Maker &In, CallBase &Site);
  void attemptAll(Maker &In);
  Maker elideWithinFrame(Function &F, std::unique_ptr<Draft> &Backup);
  Maker elideWithinLimits(Function &F);
  void conclude(Maker &In);

  FunctionPassManager &Simplify;
  FunctionAnalysisManager &FAM;
  GrowthBudget Budget;
  unsigned NextNumber = 0;
  SmallPtrSet<const Function *, 8> Factories;
  /// The factories whose callers have had their say.
  SmallPtrSet<const Function *, 8> Called;
  /// The first functions of the fibers that have been elided somewhere.
  SmallPtrSet<const Value *, 8> Copied;
  MapVector<Function *, SmallVector<Outcome, 1>> Refusals;
};

} // namespace

static Error checkMaker(const Function &F) {
  if (hasWatchedStack(F))
    return refuse("a sanitizer watches its stack");
  if (callsSetjmp(F))
    return refuse("its maker calls setjmp");
  if (any_of(F, [](const BasicBlock &BB) {
        return BB.hasAddressTaken() || isa<CallBrInst>(BB.getTerminator());
      }))
    return refuse("its maker takes the address of a label");
  return Error::success();
}

bool Elider::makesFiber(Instruction &I) const {
  auto *Call = dyn_cast<CallBase>(&I);
  return Call && (CreateCall::match(I) ||
                  Factories.contains(Call->getCalledFunction()));
}

CallBase *Elider::findUntried(Function &F) const {
  for (BasicBlock *BB : post_order(&F))
    for (Instruction &I : reverse(*BB))
      if (makesFiber(I) && !cast<CallBase>(I).hasFnAttr(Tried))
        return cast<CallBase>(&I);
  return nullptr;
}

/// Returns the creations that \p Site leads to, the latest first.
Expected<SmallVector<CreateCall>> Elider::inlineFactories(CallBase &Site,
                                                          Flattener &Calls) {
  SmallVector<CreateCall> Creations;
  SmallVector<CallBase *> Worklist = {&Site};
  while (!Worklist.empty()) {
    CallBase &Call = *Worklist.pop_back_val();
    if (std::optional<CreateCall> Create = CreateCall::match(Call)) {
      Creations.push_back(*Create);
      continue;
    }
    auto Inner = Calls.inlineCall(Call, "it is made by");
    if (!Inner)
      return Inner.takeError();
    copy_if(*Inner, std::back_inserter(Worklist),
            [&](CallBase *Each) { return makesFiber(*Each); });
  }
  return Creations;
}

/// The first copy of a fiber's code replaces the original. What the others cost
/// is known only when their maker is finished.
Error Elider::checkGrowth(Maker &In, const Function &After,
                          const Value &Start) {
  if (!Copied.contains(&Start) && In.FirstCopies.insert(&Start).second)
    return Error::success();
  if (In.F.hasOptSize() && After.getInstructionCount() >
                               In.F.getInstructionCount() + MaxAddedForSize)
    return refuse("its code would be copied, and its maker is optimised for "
                  "size");
  if (!Budget.allows(1))
    return refuse(GrowthBudget::Reason);
  In.HasSecondCopy = true;
  return Error::success();
}

/// LLVM's later passes take more than quadratic time in this.
static size_t mostPhisInBlock(const Function &F) {
  size_t Most = 0;
  for (const BasicBlock &BB : F)
    Most = std::max(Most, range_size(BB.phis()));
  return Most;
}

/// For fiber \p Which of those that \p Site makes. Sets \p Count to their
/// number.
Error Elider::attemptOne(Maker &In, CallBase &Site, unsigned Which,
                         unsigned &Count) {
  if (In.Time.isSpent())
    return refuse(TooSlow);
  Draft Change(In.F, FAM);
  Function &F = Change.function();
  Flattener Calls(In.F, FAM);
  auto Creations =
      inlineFactories(*cast<CallBase>(Change.copyOf(&Site)), Calls);
  if (!Creations)
    return Creations.takeError();
  Count = Creations->size();
  if (Creations->empty())
    return refuse("it is never made");

  CreateCall Create = (*Creations)[Which];
  const DILocation *Where = Create.call().getDebugLoc();
  const Value &Start = *Create.start();
  if (Error E = mergeFiber(Create, NextNumber++, Calls, In.Time, FAM))
    return E;
  // Copying blocks waits for the last fiber, whose switches it would copy.
  untangle(F, /*Budget=*/0, In.Time, FAM);
  uint64_t Spills = std::max(In.Spills, Calls.fiberSpills());
  if (In.IsCautious)
    if (Error E = In.Frame.check(F, Spills))
      return E;
  if (Error E = checkGrowth(In, F, Start))
    return E;
  if (!DebugCounter::shouldExecute(ElideCounter))
    return refuse("a debug counter says so");
  Change.commit();
  In.Spills = Spills;
  In.Elided.push_back(Where);
  return Error::success();
}

/// Elides one of the fibers that \p Site makes, and so deletes that call.
Error Elider::attempt(Maker &In, CallBase &Site) {
  if (Error E = checkMaker(In.F))
    return E;
  unsigned Count = 0;
  Error First = attemptOne(In, Site, 0, Count);
  for (unsigned Which = 1; First && Which < Count; ++Which)
    if (!errorToBool(attemptOne(In, Site, Which, Count))) {
      consumeError(std::move(First));
      return Error::success();
    }
  return First;
}

void Elider::attemptAll(Maker &In) {
  Function &F = In.F;
  // One fiber's going may let another go.
  bool MayRetry = true;
  for (unsigned Sweep = 0; Sweep != MaxSweeps && MayRetry; ++Sweep) {
    In.Refused.clear();
    MayRetry = false;
    while (CallBase *Site = findUntried(F)) {
      Called.insert(Site->getCalledFunction());
      Error Result = attempt(In, *Site);
      if (!Result) {
        MayRetry = !In.Refused.empty();
        continue;
      }
      Site->addFnAttr(Attribute::get(F.getContext(), Tried));
      handleAllErrors(std::move(Result), [&](Refusal &Why) {
        In.Refused.push_back(
            {Site->getDebugLoc(), std::move(Why.Reason), Why.LeavesFunction});
      });
    }
    for (Instruction &I : instructions(F))
      if (makesFiber(I))
        cast<CallBase>(I).removeFnAttr(Tried);
  }
  if (In.Elided.empty())
    return;
  unsigned Copies = In.Elided.size() * CopiesPerFiber;
  Effort Time(MaxEffort / 2);
  untangle(F, F.hasOptSize() ? Copies / 10 : Copies, Time, FAM);
}

void Elider::conclude(Maker &In) {
  Function &F = In.F;
  // Or each caller of a scheduler's spawn() would be told that.
  StringRef Obstacle = F.hasFnAttribute(Attribute::NoInline) ? "it is noinline"
                       : isReplaceable(F)                    ? whyReplaceable(F)
                                                             : "";
  for (Outcome &Each : In.Refused)
    if (Each.LeavesFunction && Obstacle.empty())
      Factories.insert(&F);
    else if (Each.LeavesFunction)
      Each.Reason += (", and its maker cannot be inlined: " + Obstacle).str();
  Refusals[&F] = std::move(In.Refused);

  Copied.insert_range(In.FirstCopies);
  NumElided += In.Elided.size();
  for (const DILocation *Where : In.Elided)
    remark(RemarkKind::Passed, "Elided", {&F.getEntryBlock(), Where},
           [&](Remark &R) {
             R << "fiber is elided";
             if (!isLibrary(F))
               R << " into " << nameOf("Function", F);
           });
}

/// The stages of a pipeline need a large frame until the last of them has gone,
/// so the frame is at first checked only at the end. \p Backup stays a copy of
/// the original.
Maker Elider::elideWithinFrame(Function &F, std::unique_ptr<Draft> &Backup) {
  Maker Bold(F);
  attemptAll(Bold);
  if (Bold.Elided.empty() || !errorToBool(Bold.Frame.check(F, Bold.Spills)))
    return Bold;

  Backup->commit();
  Backup = std::make_unique<Draft>(F, FAM);
  Maker Cautious(F);
  Cautious.IsCautious = true;
  Cautious.Time = Effort(MaxEffort / 2);
  attemptAll(Cautious);
  return Cautious;
}

/// Phis are counted last, since simplifying may add or remove many.
Maker Elider::elideWithinLimits(Function &F) {
  // This only collects the refusals. A draft cannot copy a label's address.
  if (errorToBool(checkMaker(F))) {
    Maker Unfit(F);
    attemptAll(Unfit);
    return Unfit;
  }
  size_t AllowedPhis = std::max<size_t>(MaxPhis, mostPhisInBlock(F));
  auto Backup = std::make_unique<Draft>(F, FAM);
  Maker Merged = elideWithinFrame(F, Backup);
  if (Merged.Elided.empty())
    return Merged;
  Simplify.run(F, FAM);
  if (mostPhisInBlock(F) <= AllowedPhis)
    return Merged;

  Backup->commit();
  Maker Undone(F);
  for (const DILocation *Where : Merged.Elided)
    Undone.Refused.push_back(
        {Where, "it and its maker would carry too many values"});
  return Undone;
}

bool Elider::run(Function &F) {
  if (none_of(instructions(F), [&](Instruction &I) { return makesFiber(I); }))
    return false;
  unsigned OldSize = F.getInstructionCount();
  Maker In = elideWithinLimits(F);
  conclude(In);
  if (In.HasSecondCopy)
    Budget.spend(std::max(F.getInstructionCount(), OldSize) - OldSize);
  return !In.Elided.empty();
}

void Elider::reportRefusals() {
  for (auto &[F, Refused] : Refusals)
    for (const Outcome &Each : Refused)
      if (!Each.LeavesFunction || !Called.contains(F))
        remark(RemarkKind::Missed, "NotElided",
               {&F->getEntryBlock(), Each.Where}, [&](Remark &R) {
                 R << "fiber";
                 if (!isLibrary(*F))
                   R << " of " << nameOf("Function", *F);
                 R << " is not elided: " << ore::NV("Reason", Each.Reason);
               });
}

/// The functions that may be optimised, each after those that it refers to.
static SmallVector<Function *> findOrder(Module &M,
                                         FunctionAnalysisManager &FAM) {
  LazyCallGraph Graph(M, [&](Function &F) -> TargetLibraryInfo & {
    return FAM.getResult<TargetLibraryAnalysis>(F);
  });
  Graph.buildRefSCCs();
  SmallVector<Function *> Order;
  for (LazyCallGraph::RefSCC &Group : Graph.postorder_ref_sccs())
    for (LazyCallGraph::SCC &Callers : Group)
      for (LazyCallGraph::Node &Node : Callers)
        if (Function &F = Node.getFunction();
            !F.hasOptNone() && !F.hasFnAttribute(attribute::NoElide) &&
            !F.isPresplitCoroutine())
          Order.push_back(&F);
  return Order;
}

PreservedAnalyses ElideFibersPass::run(Module &M, ModuleAnalysisManager &AM) {
  auto &FAM = AM.getResult<FunctionAnalysisManagerModuleProxy>(M).getManager();
  SmallVector<Function *> Changed;
  if (makesFibers(M)) {
    Elider Fibers(M, Simplify, FAM);
    for (Function *F : findOrder(M, FAM))
      if (Fibers.run(*F))
        Changed.push_back(F);
    Fibers.reportRefusals();
  }
  for (Function *F : Changed) {
    dropUnusedLoans(*F);
    lowerLoans(*F);
  }
  dropEndOfStack(M);
  if (Changed.empty())
    return PreservedAnalyses::all();
  bindPrimitivesEarly(M);
  AM.invalidate(M, PreservedAnalyses::none());
  // Or the later passes would report on the first functions of elided fibers.
  GlobalDCEPass().run(M, AM);
  return PreservedAnalyses::none();
}
