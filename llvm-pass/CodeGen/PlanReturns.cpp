//===- PlanReturns.cpp - Return by a jump after a switch ------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// After a switch, the CPU's return predictor holds the other fiber's
/// addresses. Private functions avoid it altogether. This pass follows
/// ChoosePrivate, and deals with the rest, which keep their ABI: a jump to the
/// return address is as good as a return, and a push and a jump are as good as
/// a call.
///
/// A function that is hinted to suspend usually is entered and left by jumps.
/// Any other is entered by a call, and jumps back only on the paths that have
/// suspended. That leaves its return address in the predictor, which fails its
/// caller too; so a caller in sight is told, and does the same. See
/// ReturnSignal.h.
///
/// Once such addresses have filled the predictor, some CPUs take twice as long
/// over every call. So a function with a fast path, and what only such
/// functions call, leave none.
///
//===----------------------------------------------------------------------===//

#include "Analysis/GrowthBudget.h"
#include "Analysis/Linkage.h"
#include "Analysis/SuspendAnalysis.h"
#include "Analysis/SuspendOdds.h"
#include "CodeGen/PrivateConvention.h"
#include "CodeGen/ReturnSignal.h"
#include "CodeGen/TailCalls.h"
#include "Passes.h"
#include "Remarks.h"
#include "SwitchABI.h"
#include "Target/SwitchTarget.h"
#include "llvm/ADT/Statistic.h"
#include "llvm/CodeGen/TargetPassConfig.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/InitializePasses.h"
#include "llvm/Pass.h"
#include "llvm/Support/DebugCounter.h"
#include "llvm/Target/TargetMachine.h"

using namespace llvm;
using namespace weft;

#define DEBUG_TYPE "weft-plan-returns"

ALWAYS_ENABLED_STATISTIC(
    NumHinted, "Number of hinted functions entered and left by jumps");
ALWAYS_ENABLED_STATISTIC(
    NumJumpingBack, "Number of functions that return by a jump after a switch");
DEBUG_COUNTER(JumpBackCounter, "weft-jump-back",
              "Controls which functions that are not private return by a jump");

/// In IR instructions.
static constexpr unsigned LeastBudget = 600, GrowthPerFunction = 10,
                          GrowthPerNote = 12;

namespace {

class PlanReturns final : public ModulePass {
public:
  static char ID;
  PlanReturns() : ModulePass(ID) {}

  void getAnalysisUsage(AnalysisUsage &AU) const override {
    AU.addRequired<TargetPassConfig>();
  }

  bool runOnModule(Module &M) override;
};

class Planner {
public:
  Planner(Module &M, const TargetMachine &TM)
      : M(M), TM(TM), Target(*SwitchTarget::get(TM.getTargetTriple())), Odds(M),
        Tails(TM), Budget(M, LeastBudget) {}

  void run();

private:
  bool mayUseJumps(const Function &F) const;
  bool isWanted(const Function &F) const {
    return Wanted.contains(&F) && !Odds.hasFastPath(F);
  }
  void followHint(Function &F);
  void surveyCallers();
  std::optional<ReturnSignal::Source> sourceAt(SuspendOdds::Site Site) const;
  void endTailCalls(Function &F) const;
  bool staysTailCall(CallInst &Call) const;
  void plan(Function &F);

  Module &M;
  const TargetMachine &TM;
  const SwitchTarget &Target;
  SuspendOdds Odds;
  TailCalls Tails;
  GrowthBudget Budget;
  DenseMap<const Function *, SmallVector<SuspendOdds::Site, 4>> Sites;
  /// The functions from which code that we cannot see may soon return with
  /// `ret`. An address that a jump back leaves in the predictor would make that
  /// miss.
  DenseSet<const Function *> Exposed;
  /// The functions that may be called for the sake of suspending, and not only
  /// beside a fast path.
  DenseSet<const Function *> Wanted;
  /// Those that leave the signal register zero unless they jump back.
  DenseSet<const Function *> Signalling;
};

} // namespace

static bool hasUnseenCallers(const Function &F) {
  return !F.hasLocalLinkage() || F.hasAddressTaken();
}

/// Such a function usually runs its fiber to the end, and then the return
/// predictor is right again.
static bool makesFiber(const Function &F) {
  return any_of(instructions(F), [](const Instruction &I) {
    const auto *Call = dyn_cast<CallBase>(&I);
    StringRef Name = Call ? Call->getCalledOperand()->getName() : "";
    return Name.starts_with("__weft_create_") ||
           Name.starts_with("__weft_make_");
  });
}

bool Planner::mayUseJumps(const Function &F) const {
  return convention::mayClobberLate(TM) && !F.hasOptSize() && !F.hasOptNone() &&
         !F.hasFnAttribute(attribute::NoCanSuspend) &&
         !F.hasFnAttribute(Attribute::Naked) &&
         !F.hasFnAttribute("no_caller_saved_registers") &&
         !F.hasFnAttribute("split-stack") &&
         !F.hasFnAttribute(Attribute::ReturnsTwice) &&
         is_contained({CallingConv::C, CallingConv::Fast},
                      F.getCallingConv()) &&
         Target.obstacleToUnmarkedJumps(F).empty() &&
         (F.isDeclaration() || Target.obstacle(F, TM).empty());
}

/// Makes \p F be entered and left by jumps. Its definition and its callers
/// decide alike in whichever files they are, since all see the hint.
void Planner::followHint(Function &F) {
  if (!mayUseJumps(F) || F.doesNotReturn() || Odds.isRecursive(F) ||
      F.hasFnAttribute(convention::Private))
    return;
  SmallVector<Function *> Callers;
  for (User *U : F.users())
    if (auto *Call = dyn_cast<CallBase>(U);
        Call && Call->getCalledOperand() == &F)
      Callers.push_back(Call->getFunction());
  if (any_of(Callers,
             [&](Function *Caller) {
               return !Target.obstacleToUnmarkedJumps(*Caller).empty() ||
                      !Target.obstacle(*Caller, TM).empty();
             }) ||
      !DebugCounter::shouldExecute(JumpBackCounter))
    return;

  ++NumHinted;
  F.addFnAttr(convention::ByJumps);
  for (Function *Caller : Callers)
    Caller->addFnAttr(convention::HasCalls);
  if (!F.isDeclaration()) {
    endTailCalls(F);
    reportChange(F, "Hinted",
                 " is entered and left by jumps, since it usually suspends");
  }
}

void Planner::surveyCallers() {
  for (Function *F : reverse(Odds.bottomUp())) {
    if (hasUnseenCallers(*F) || Odds.isRecursive(*F)) {
      Exposed.insert(F);
      Wanted.insert(F);
    }
    for (SuspendOdds::Site Site : Sites[F]) {
      const Function *Callee = Site.Call->getCalledFunction();
      bool Repeats = Site.IsInWorkLoop || F->doesNotReturn();
      if (Exposed.contains(F) && !Repeats)
        Exposed.insert(Callee);
      if (Site.Path != SuspendOdds::Site::Rare && (Repeats || isWanted(*F)))
        Wanted.insert(Callee);
    }
  }
}

/// How a function learns at \p Site that its return would be mispredicted, if
/// it can at a price worth paying.
std::optional<ReturnSignal::Source>
Planner::sourceAt(SuspendOdds::Site Site) const {
  const Function &F = *Site.Call->getFunction();
  const Function *Callee = Site.Call->getCalledFunction();
  if (Site.Path == SuspendOdds::Site::Rare || !Callee ||
      Site.Call->isMustTailCall())
    return std::nullopt;
  if (Signalling.contains(Callee))
    return Site.IsInWorkLoop ? std::nullopt
                             : std::optional(ReturnSignal::FromCallee);

  bool IsSwitch = isAnySwitch(*Site.Call);
  if (IsSwitch ? Site.IsInWorkLoop
               : !Callee->hasFnAttribute(convention::ByJumps) &&
                     !(Callee->hasFnAttribute(convention::MayJumpBack) &&
                       Odds.usuallySuspends(*Callee)))
    return std::nullopt;
  // The call-based switch itself is entered by a call and left by a jump.
  if ((IsSwitch && wantsCallBased(*Site.Call)) ||
      Callee->hasFnAttribute(convention::MayJumpBack))
    return ReturnSignal::Always;
  if (!isWanted(F))
    return std::nullopt;
  if (!Exposed.contains(&F))
    return ReturnSignal::Always;
  if (Site.IsInWorkLoop)
    return std::nullopt;
  // In a shared library the thread-local note of IfResumerDiffers costs more
  // than it would save.
  if (isForLibrary(M))
    return Odds.usuallySuspends(F) ? std::optional(ReturnSignal::Always)
                                   : std::nullopt;
  return ReturnSignal::IfResumerDiffers;
}

/// A tail call's callee would return for \p F, with the `ret` that we want to
/// avoid.
void Planner::endTailCalls(Function &F) const {
  if (Tails.freeLargeFrameOf(F))
    return;
  for (Instruction &I : instructions(F))
    if (auto *Call = dyn_cast<CallInst>(&I);
        Call && !Call->isMustTailCall() && Tails.contains(*Call) &&
        (suspensionOf(*Call) == Suspension::Cannot ||
         (isAnySwitch(*Call) && !wantsCallBased(*Call))))
      Call->setTailCallKind(CallInst::TCK_NoTail);
}

/// A switch is made in place instead, unless it is a musttail call.
bool Planner::staysTailCall(CallInst &Call) const {
  return Call.isMustTailCall() ||
         (Tails.contains(Call) && (!isAnySwitch(Call) || wantsCallBased(Call)));
}

void Planner::plan(Function &F) {
  if (F.hasFnAttribute(convention::ByJumps) ||
      F.hasFnAttribute(convention::Private) || F.doesNotReturn() ||
      Odds.isRecursive(F) || !mayUseJumps(F) || makesFiber(F))
    return;
  SmallVector<ReturnSignal::Site> Sources;
  for (SuspendOdds::Site Site : Sites[&F])
    if (std::optional<ReturnSignal::Source> Source = sourceAt(Site))
      Sources.push_back({Site.Call, *Source});
  uint64_t Growth = GrowthPerFunction +
                    GrowthPerNote * count_if(Sources, [](ReturnSignal::Site S) {
                      return S.From == ReturnSignal::IfResumerDiffers;
                    });
  if (Sources.empty() || !Budget.allows(Growth) ||
      !DebugCounter::shouldExecute(JumpBackCounter))
    return;
  Budget.spend(Growth);

  if (Odds.usuallySuspends(F))
    endTailCalls(F);
  SmallVector<CallInst *> Kept;
  for (Instruction &I : instructions(F))
    if (auto *Call = dyn_cast<CallInst>(&I); Call && staysTailCall(*Call))
      Kept.push_back(Call);
  if (!ReturnSignal(F, Target).insert(Sources, Kept))
    return;

  ++NumJumpingBack;
  reportChange(
      F, "JumpsBack",
      " returns by a jump after it has suspended, so that its return is "
      "predicted");
  F.addFnAttr(convention::MayJumpBack);
  if (isFinal(F) && all_of(Kept, [&](CallInst *Call) {
        return Signalling.contains(Call->getCalledFunction());
      }))
    Signalling.insert(&F);
  if (!hasUnseenCallers(F) && none_of(F.users(), [&](User *U) {
        return Tails.contains(*cast<CallBase>(U));
      }))
    F.addFnAttr(convention::OnlyLocalCallers);
}

void Planner::run() {
  for (Function *F : Odds.bottomUp())
    Sites[F] = Odds.estimate(*F);
  for (Function &F : M)
    if (F.hasFnAttribute(attribute::UsuallySuspends))
      followHint(F);
  surveyCallers();
  for (Function *F : Odds.bottomUp())
    plan(*F);
}

bool PlanReturns::runOnModule(Module &M) {
  const auto &TM = getAnalysis<TargetPassConfig>().getTM<TargetMachine>();
  if (TM.getOptLevel() == CodeGenOptLevel::None || !knowsOfSuspension(M) ||
      skipModule(M))
    return false;
  Planner(M, TM).run();
  return true;
}

char PlanReturns::ID = 0;
char &weft::PlanReturnsID = PlanReturns::ID;

INITIALIZE_PASS_BEGIN(PlanReturns, DEBUG_TYPE,
                      "Weft: plan returns after switches", false, false)
INITIALIZE_PASS_DEPENDENCY(TargetPassConfig)
INITIALIZE_PASS_END(PlanReturns, DEBUG_TYPE,
                    "Weft: plan returns after switches", false, false)
