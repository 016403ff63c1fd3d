//===- ChoosePrivate.cpp - Make the functions that suspend private --------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// A function that always suspends saves every callee-saved register, though
/// its caller may use none of them. This pass picks the functions that stop
/// doing so (see PrivateConvention.h). One that unseen code can call is copied,
/// so the visible ABI never changes.
///
/// It runs first in code generation: no IR that could be optimised or linked
/// again ever carries the private convention.
///
//===----------------------------------------------------------------------===//

#include "Analysis/GrowthBudget.h"
#include "Analysis/Linkage.h"
#include "Analysis/SuspendAnalysis.h"
#include "Analysis/SuspendOdds.h"
#include "CodeGen/PrivateConvention.h"
#include "CodeGen/TailCalls.h"
#include "Passes.h"
#include "Remarks.h"
#include "SwitchABI.h"
#include "Target/SwitchTarget.h"
#include "llvm/ADT/SmallVectorExtras.h"
#include "llvm/ADT/Statistic.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/CodeGen/TargetPassConfig.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Module.h"
#include "llvm/InitializePasses.h"
#include "llvm/Support/DebugCounter.h"
#include "llvm/Target/TargetMachine.h"
#include "llvm/Transforms/Utils/Cloning.h"

using namespace llvm;
using namespace weft;

#define DEBUG_TYPE "weft-choose-private"

ALWAYS_ENABLED_STATISTIC(NumPrivate, "Number of private functions");
ALWAYS_ENABLED_STATISTIC(NumCopies,
                         "Number of private functions that are copies");
ALWAYS_ENABLED_STATISTIC(NumByJumps,
                         "Number of functions entered and left by jumps");
ALWAYS_ENABLED_STATISTIC(
    NumKeptCalls, "Number of switches left call-based to spare a prologue");
DEBUG_COUNTER(PrivateCounter, "weft-private",
              "Controls which functions become private");
DEBUG_COUNTER(JumpsCounter, "weft-by-jumps",
              "Controls which functions are entered and left by jumps");

/// In IR instructions.
static constexpr unsigned MaxCopySize = 1000;
static constexpr unsigned LeastBudget = 1500;
/// What one call adds: its jumps, and the caller's spills.
static constexpr unsigned GrowthPerCall = 6;

namespace {

class ChoosePrivate final : public ModulePass {
public:
  static char ID;
  ChoosePrivate() : ModulePass(ID) {}

  void getAnalysisUsage(AnalysisUsage &AU) const override {
    AU.addRequired<TargetPassConfig>();
  }

  bool runOnModule(Module &M) override;
};

class Chooser {
public:
  Chooser(Module &M, const TargetMachine &TM)
      : TM(TM), Target(*SwitchTarget::get(TM.getTargetTriple())), Odds(M),
        Tails(TM), Budget(M, LeastBudget) {}
  void run();

private:
  void survey(Function &F);
  bool needsCopy(const Function &F) const;
  uint64_t growthBy(const Function &F) const;
  StringRef findObstacle(const Function &F) const;
  void spareRecursions();
  void chooseReturn(Function &Private, const Function &Original);
  void makePrivate(Function &F);

  const TargetMachine &TM;
  const SwitchTarget &Target;
  SuspendOdds Odds;
  TailCalls Tails;
  GrowthBudget Budget;
  /// For each function, the calls that would gain if it were private.
  DenseMap<const Function *, SmallVector<CallBase *, 2>> Wanting;
  /// Those of them that have not been redirected.
  DenseSet<const CallBase *> Pending;
  /// The recursive functions and their sites, callees first.
  SmallVector<std::pair<Function *, SmallVector<SuspendOdds::Site, 4>>>
      Recursions;
  /// Callees first.
  SmallVector<Function *> Chosen;
};

} // namespace

static void reportMissed(const Function &F, StringRef Name, StringRef What,
                         StringRef Reason) {
  remark(RemarkKind::Missed, Name, RemarkSite::about(F), [&](Remark &R) {
    R << nameOf("Function", F) << What << ore::NV("Reason", Reason);
  });
}

/// The remark offers a cure only at the branch or opaque call that is to blame.
/// A caller that merely inherits the odds names its callee.
static void reportCulprit(const Instruction &Culprit, StringRef Reason) {
  const Function &F = *Culprit.getFunction();
  remark(
      RemarkKind::Missed, "NotPrivate", RemarkSite::aboutFunctionAt(Culprit),
      [&](Remark &R) {
        R << nameOf("Function", F) << " keeps saving callee-saved registers: "
          << ore::NV("Reason", Reason);
        const auto *Call = dyn_cast<CallBase>(&Culprit);
        const auto *Callee =
            Call ? dyn_cast<Function>(
                       Call->getCalledOperand()->stripPointerCastsAndAliases())
                 : nullptr;
        if (!Callee)
          R << ", by this branch; if that is rare, mark it [[unlikely]] or "
               "the function [[weft::usually_suspends]]";
        else if (Callee->isDeclaration())
          R << ", as the body of " << nameOf("Callee", *Callee)
            << " is out of sight; declare that [[weft::usually_suspends]] if "
               "it does, or use -flto";
        else
          R << ", as " << nameOf("Callee", *Callee) << " may";
      });
}

/// A switch in place makes its function save every register in its prologue.
/// This lets the call-based routine do that instead.
static void keepCallBased(ArrayRef<SuspendOdds::Site> Sites, StringRef Name,
                          StringRef Reason) {
  for (SuspendOdds::Site S : Sites) {
    if (!isAnySwitch(*S.Call) || wantsCallBased(*S.Call))
      continue;
    ++NumKeptCalls;
    S.Call->addFnAttr(
        Attribute::get(S.Call->getContext(), attribute::Switch, "call"));
    remark(RemarkKind::Missed, Name, RemarkSite::at(*S.Call), [&](Remark &R) {
      R << "fiber switch stays call-based because " << Reason;
    });
  }
}

void Chooser::survey(Function &F) {
  SmallVector<SuspendOdds::Site, 4> Sites = Odds.estimate(F);
  auto IsRare = [](SuspendOdds::Site S) {
    return S.Path == SuspendOdds::Site::Rare;
  };
  keepCallBased(filter_to_vector(Sites, IsRare), "RareSwitch",
                "it is unlikely, and the likely path should not pay for it");
  if (!all_of(Sites, IsRare) && Odds.isRecursive(F) &&
      Target.obstacle(F, TM).empty())
    Recursions.emplace_back(&F, Sites);
  bool KeepsTailCalls = Tails.freeLargeFrameOf(F);
  if (Target.obstacle(F, TM).empty())
    for (auto [Call, Path, IsInWorkLoop] : Sites)
      if (Path == SuspendOdds::Site::Usual && !Call->isMustTailCall() &&
          !(KeepsTailCalls && Tails.contains(*Call))) {
        Wanting[Call->getCalledFunction()].push_back(Call);
        Pending.insert(Call);
      }
  Tails.survey(F, Odds);
}

bool Chooser::needsCopy(const Function &F) const {
  return !F.isDiscardableIfUnused() || F.hasAvailableExternallyLinkage() ||
         !F.hasNUses(Wanting.at(&F).size());
}

/// A recursive function is exempt, since its use of the stack is at stake.
uint64_t Chooser::growthBy(const Function &F) const {
  if (Odds.isRecursive(F))
    return 0;
  return GrowthPerCall * Wanting.at(&F).size() +
         (needsCopy(F) ? expandedSize(F) : 0);
}

/// Why the body of \p F cannot exist apart from the one that the linker keeps.
static StringRef findTieToOriginal(const Function &F) {
  auto MayBeDiscarded = [](const Value *Operand) {
    const auto *Global = dyn_cast<GlobalObject>(getUnderlyingObject(Operand));
    if (!Global || !Global->hasLocalLinkage() || !Global->hasComdat())
      return false;
    // LTO makes a group's own symbol local only if no other copy will be
    // linked.
    const GlobalValue *Key =
        Global->getParent()->getNamedValue(Global->getComdat()->getName());
    return Global->getComdat()->getSelectionKind() != Comdat::NoDeduplicate &&
           !(Key && Key->hasLocalLinkage());
  };
  for (const Instruction &I : instructions(F)) {
    const auto *Call = dyn_cast<CallBase>(&I);
    const auto *Asm =
        Call ? dyn_cast<InlineAsm>(Call->getCalledOperand()) : nullptr;
    if (I.getParent()->hasAddressTaken() || (Call && Call->cannotDuplicate()) ||
        (Asm && Asm->getAsmString().contains(':')))
      return "it defines labels, which cannot be copied";
    if (any_of(I.operand_values(), MayBeDiscarded))
      return "it uses data that the linker may discard with it";
  }
  return {};
}

static bool hasSpecialPrologue(const Function &F) {
  return F.hasFnAttribute("no_caller_saved_registers") ||
         F.hasFnAttribute("patchable-function-entry") ||
         F.hasFnAttribute("split-stack");
}

StringRef Chooser::findObstacle(const Function &F) const {
  if (!Odds.usuallySuspends(F))
    return "it may often return without suspending";
  const char *TailLoop = "it may be part of a loop of tail calls";
  auto Calls = Wanting.find(&F);
  if (Calls == Wanting.end() || Calls->second.empty())
    return Odds.isRecursive(F) && Tails.mayLoopThrough(F)
               ? TailLoop
               : "no caller in sight would gain";
  if (isReplaceable(F))
    return whyReplaceable(F);
  if (F.getCallingConv() != CallingConv::C &&
      F.getCallingConv() != CallingConv::Fast)
    return "it has a calling convention of its own";
  if (hasSpecialPrologue(F))
    return "its prologue is special";
  if (any_of(F, [](const BasicBlock &BB) {
        return BB.getTerminatingMustTailCall();
      }))
    return "it makes a musttail call";
  // A call of a private function is never a tail call.
  if (Tails.mayLoopThrough(F) && any_of(Calls->second, [&](CallBase *Call) {
        return Tails.contains(*Call);
      }))
    return TailLoop;
  if (StringRef Obstacle = Target.obstacle(F, TM); !Obstacle.empty())
    return Obstacle;
  bool IsCopied = needsCopy(F);
  if (IsCopied && F.hasOptSize())
    return "a private copy would cost space";
  if (IsCopied && F.getInstructionCount() > MaxCopySize)
    return "it is too large to copy";
  if (!Budget.allows(growthBy(F)))
    return GrowthBudget::Reason;
  return IsCopied || !F.hasLocalLinkage() || F.hasComdat()
             ? findTieToOriginal(F)
             : "";
}

/// A function that is not private saves every register if it switches in place
/// or calls a private function. In a recursion that multiplies the stack's use.
void Chooser::spareRecursions() {
  for (auto &[F, Sites] : reverse(Recursions)) {
    if (findObstacle(*F).empty())
      continue;
    auto Recurs = [&](SuspendOdds::Site S) {
      const Function *Callee = S.Call->getCalledFunction();
      return Callee && Odds.isRecursive(*Callee);
    };
    // If it recurs only by tail calls, it is enough that they stay so.
    bool KeepsFrame = any_of(Sites, [&](SuspendOdds::Site S) {
      return Recurs(S) && !Tails.contains(*S.Call);
    });
    if (KeepsFrame)
      keepCallBased(Sites, "RecursiveSwitch",
                    "each level of the recursion would save every register");
    SmallPtrSet<const Function *, 4> Callees;
    for (SuspendOdds::Site S : Sites)
      if ((KeepsFrame || Recurs(S)) && Pending.erase(S.Call))
        Callees.insert(S.Call->getCalledFunction());
    for (const Function *Callee : Callees)
      erase_if(Wanting[Callee],
               [&](CallBase *Call) { return !Pending.contains(Call); });
  }
}

/// The return predictor holds one stack, and a switch leaves it with the wrong
/// fiber's. Frames that are entered and left by jumps never touch it. That also
/// leaves it right for one recursive producer, whose returns depend on its data
/// and defeat the predictor of indirect jumps.
void Chooser::chooseReturn(Function &Private, const Function &Original) {
  StringRef Obstacle = Target.obstacleToJumps(Private);
  if (Obstacle.empty() && !convention::mayClobberLate(TM))
    Obstacle = "registers are allocated across functions";
  if (Obstacle.empty() && Odds.isRecursive(Original))
    Obstacle = "it is recursive";
  if (Obstacle.empty() && Tails.freeLargeFrameOf(Private))
    Obstacle = "a tail call frees its large frame";
  if (Obstacle.empty() && Private.hasOptSize())
    Obstacle = "it is optimised for size";
  if (!Obstacle.empty()) {
    reportMissed(Original, "ByCalls", " keeps call and return: ", Obstacle);
    return;
  }
  if (!DebugCounter::shouldExecute(JumpsCounter))
    return;
  ++NumByJumps;
  reportChange(
      Original, "ByJumps",
      " is entered and left by jumps, so that its return is predicted");
  Private.addFnAttr(convention::ByJumps);
  // The callee of a tail call would return with the instruction that we avoid.
  Private.addFnAttr("disable-tail-calls", "true");
}

void Chooser::makePrivate(Function &F) {
  if (!DebugCounter::shouldExecute(PrivateCounter))
    return;
  ++NumPrivate;
  Budget.spend(growthBy(F));
  Function *Private = &F;
  if (needsCopy(F)) {
    reportChange(F, "PrivateCopy",
                 " gets a private copy that saves no callee-saved registers");
    ++NumCopies;
    ValueToValueMapTy Copies;
    Private = CloneFunction(&F, Copies);
    Private->setName(F.getName() + ".weft");
    // In a cycle, some of the copied calls are still to be redirected.
    for (Instruction &I : instructions(F))
      if (auto *Call = dyn_cast<CallBase>(&I); Call && Pending.contains(Call))
        Wanting[Call->getCalledFunction()].push_back(
            cast<CallBase>(Copies[Call]));
  } else {
    reportChange(F, "Private", " saves no callee-saved registers");
  }
  Private->setLinkage(GlobalValue::InternalLinkage);
  Private->setComdat(nullptr);
  Private->addFnAttr(convention::Private);
  chooseReturn(*Private, F);
  Chosen.push_back(Private);

  for (CallBase *Call : Wanting.at(&F)) {
    assert(!Call->isMustTailCall() && "must stay a tail call");
    Pending.erase(Call);
    Call->setCalledFunction(Private);
    if (auto *Plain = dyn_cast<CallInst>(Call))
      Plain->setTailCallKind(CallInst::TCK_NoTail);
    Call->getFunction()->addFnAttr(convention::HasCalls);
  }
}

/// A part that has been outlined from a step has its attributes, but is called.
static bool isStep(const Function &F) {
  return F.hasFnAttribute(attribute::Step) && F.hasLocalLinkage() &&
         none_of(F.uses(), [](const Use &U) {
           const auto *Call = dyn_cast<CallBase>(U.getUser());
           return Call && Call->isCallee(&U);
         });
}

void Chooser::run() {
  for (Function *F : Odds.bottomUp())
    survey(*F);
  spareRecursions();
  for (Function *F : Odds.bottomUp()) {
    if (F->doesNotReturn() || Odds.rarelySuspends(*F) || isStep(*F))
      continue;
    StringRef Obstacle = findObstacle(*F);
    if (Obstacle.empty())
      makePrivate(*F);
    else if (const Instruction *Culprit = Odds.culpritOf(*F);
             Culprit && !Odds.usuallySuspends(*F))
      reportCulprit(*Culprit, Obstacle);
    else
      reportMissed(*F, "NotPrivate",
                   " keeps saving callee-saved registers: ", Obstacle);
  }

  // A private function saves less if its callers are compiled before it.
  for (Function *F : reverse(Chosen)) {
    Module::FunctionListType &All = F->getParent()->getFunctionList();
    All.splice(All.end(), All, F->getIterator());
  }
}

/// The runtime expects no more of any step, so there is no caller to change.
static bool makeStepsPrivate(Module &M, const TargetMachine &TM) {
  bool Changed = false;
  for (Function &F : M)
    if (isStep(F) && !hasSpecialPrologue(F) &&
        SwitchTarget::get(TM.getTargetTriple())->obstacle(F, TM).empty() &&
        DebugCounter::shouldExecute(PrivateCounter)) {
      F.addFnAttr(convention::Private);
      Changed = true;
    }
  return Changed;
}

bool ChoosePrivate::runOnModule(Module &M) {
  const auto &TM = getAnalysis<TargetPassConfig>().getTM<TargetMachine>();
  if (TM.getOptLevel() == CodeGenOptLevel::None || skipModule(M))
    return false;
  if (!knowsOfSuspension(M))
    return makeStepsPrivate(M, TM);
  markSuspension(M);
  Chooser(M, TM).run();
  makeStepsPrivate(M, TM);
  return true;
}

char ChoosePrivate::ID = 0;
char &weft::ChoosePrivateID = ChoosePrivate::ID;

INITIALIZE_PASS_BEGIN(ChoosePrivate, DEBUG_TYPE,
                      "Weft: choose private functions", false, false)
INITIALIZE_PASS_DEPENDENCY(TargetPassConfig)
INITIALIZE_PASS_END(ChoosePrivate, DEBUG_TYPE, "Weft: choose private functions",
                    false, false)
