//===- LowerSwitch.cpp - Give each switch an in-place fast path -----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// The first step of code generation. Until here a switch is a call into the
/// runtime, so IR that never meets this pass is slower but correct.
///
/// \code
///   if (the thread has no exception state) {
///     record->owner = thread.identity
///     weft.prepare(record)
///     weft.jump(from, data, target)
///   } else {
///     __weft_suspend_v1(target, data, from, record)
///   }
/// \endcode
///
/// In a loop, all but the jump is invariant. It moves to the preheader, which
/// leaves the outcome of the test in the record: an owner of zero means "call".
///
//===----------------------------------------------------------------------===//

#include "Markers.h"
#include "Passes.h"
#include "Remarks.h"
#include "SplitResume.h"
#include "SwitchTarget.h"
#include "llvm/Analysis/BlockFrequencyInfo.h"
#include "llvm/Analysis/BranchProbabilityInfo.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/CodeGen/TargetPassConfig.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/MDBuilder.h"
#include "llvm/IR/Module.h"
#include "llvm/InitializePasses.h"
#include "llvm/Target/TargetMachine.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/LoopUtils.h"

using namespace llvm;
using namespace weft;

namespace {

class LowerSwitch final : public FunctionPass {
public:
  static char ID;
  LowerSwitch() : FunctionPass(ID) {}

  void getAnalysisUsage(AnalysisUsage &AU) const override {
    AU.addRequired<TargetPassConfig>();
  }

  bool runOnFunction(Function &F) override;
};

/// Finds the preheader in which to prepare a switch.
class PreheaderFinder {
public:
  PreheaderFinder(Function &F, ArrayRef<CallBase *> Switches);

  /// Null if \p Switch is best prepared where it stands.
  BasicBlock *find(const CallBase &Switch);

private:
  bool keepsRecordValid(const Loop &L);

  DominatorTree DT;
  LoopInfo LI;
  BranchProbabilityInfo BPI;
  BlockFrequencyInfo BFI;
  DenseMap<const Loop *, bool> Verdicts;
};

struct ThreadState {
  Value *HasNoExceptions;
  Value *Identity;
};

} // namespace

PreheaderFinder::PreheaderFinder(Function &F, ArrayRef<CallBase *> Switches)
    : DT(F), LI(DT) {
  for (const CallBase *Switch : Switches)
    for (Loop *L = LI.getLoopFor(Switch->getParent()); L;
         L = L->getParentLoop())
      if (!L->getLoopPreheader() && keepsRecordValid(*L))
        InsertPreheaderForLoop(L, &DT, &LI, nullptr, /*PreserveLCSSA=*/false);
  BPI.calculate(F, LI, nullptr, &DT, nullptr);
  BFI.calculate(F, BPI, LI);
}

/// A record depends on the stack pointer and on the exception state. A call
/// that returns leaves both as it found them, but for those that enter and
/// leave a handler.
static bool invalidatesRecord(const Instruction &I) {
  if (I.isEHPad() || isa<AllocaInst>(I))
    return true;
  const auto *Call = dyn_cast<CallBase>(&I);
  const Function *Callee = Call ? Call->getCalledFunction() : nullptr;
  return Callee && (Callee->getIntrinsicID() == Intrinsic::stackrestore ||
                    Callee->getName() == "__cxa_begin_catch" ||
                    Callee->getName() == "__cxa_end_catch" ||
                    Call->hasFnAttr(Attribute::ReturnsTwice));
}

bool PreheaderFinder::keepsRecordValid(const Loop &L) {
  auto [Verdict, IsNew] = Verdicts.try_emplace(&L);
  if (IsNew)
    Verdict->second = none_of(L.blocks(), [](const BasicBlock *BB) {
      return any_of(*BB, invalidatesRecord);
    });
  return Verdict->second;
}

BasicBlock *PreheaderFinder::find(const CallBase &Switch) {
  BasicBlock *Best = nullptr;
  BlockFrequency Lowest = BFI.getBlockFreq(Switch.getParent());
  for (Loop *L = LI.getLoopFor(Switch.getParent()); L && keepsRecordValid(*L);
       L = L->getParentLoop()) {
    BasicBlock *Preheader = L->getLoopPreheader();
    if (Preheader && BFI.getBlockFreq(Preheader) < Lowest) {
      Best = Preheader;
      Lowest = BFI.getBlockFreq(Preheader);
    }
  }
  return Best;
}

static ThreadState loadThreadState(IRBuilderBase &B) {
  Module &M = *B.GetInsertBlock()->getModule();
  Type *Word = B.getInt64Ty();
  GlobalVariable *Variable = M.getOrInsertGlobal(symbol::Thread, Word, [&] {
    return new GlobalVariable(M, ArrayType::get(Word, 2), /*isConstant=*/false,
                              GlobalValue::ExternalLinkage, nullptr,
                              symbol::Thread, nullptr,
                              GlobalValue::InitialExecTLSModel);
  });
  Value *Thread = B.CreateThreadLocalAddress(Variable);
  Value *Exceptions =
      B.CreateLoad(B.getPtrTy(), createField(B, Thread, thread::Exceptions));
  Value *Identity =
      B.CreateLoad(Word, createField(B, Thread, thread::Identity));
  Value *Uncaught = B.CreateZExt(
      B.CreateLoad(B.getInt32Ty(),
                   createField(B, Exceptions, exceptions::Uncaught)),
      Word);
  Value *Caught =
      B.CreateLoad(Word, createField(B, Exceptions, exceptions::Caught));
  return {B.CreateIsNull(B.CreateOr(Caught, Uncaught)), Identity};
}

static void prepare(IRBuilderBase &B, Value *Record, Value *Owner,
                    unsigned Site) {
  B.CreateStore(Owner, createField(B, Record, record::Owner));
  createMarker(B, Marker::Prepare, Site, B.getVoidTy(), {Record});
}

static void lower(SuspendCall Suspend, BasicBlock *Preheader, unsigned Site) {
  CallBase &Call = Suspend.call();
  Value *Record = Suspend.record();
  IRBuilder<> B(&Call);

  ThreadState Thread{};
  Value *IsFast = nullptr;
  if (Preheader) {
    IRBuilder<> Early(Preheader->getTerminator());
    Thread = loadThreadState(Early);
    prepare(Early, Record,
            Early.CreateSelect(Thread.HasNoExceptions, Thread.Identity,
                               B.getInt64(0)),
            Site);
    IsFast = B.CreateIsNotNull(
        B.CreateLoad(B.getInt64Ty(), createField(B, Record, record::Owner)));
  } else {
    Thread = loadThreadState(B);
    IsFast = Thread.HasNoExceptions;
  }

  Instruction *Fast = nullptr;
  Instruction *Slow = nullptr;
  SplitBlockAndInsertIfThenElse(
      IsFast, Call.getIterator(), &Fast, &Slow,
      MDBuilder(Call.getContext()).createLikelyBranchWeights());
  Fast->getParent()->setName("weft.fast");
  Slow->getParent()->setName("weft.slow");

  B.SetInsertPoint(Fast);
  if (!Preheader)
    prepare(B, Record, Thread.Identity, Site);
  CallInst *Jump =
      createMarker(B, Marker::Jump, Site, Call.getType(),
                   {Suspend.from(), Suspend.data(), Suspend.target()});

  B.SetInsertPoint(&Call);
  PHINode *Result = B.CreatePHI(Call.getType(), 2);
  Call.replaceAllUsesWith(Result);
  Call.moveBefore(Slow->getIterator());
  Result->addIncoming(Jump, Fast->getParent());
  Result->addIncoming(&Call, Slow->getParent());
}

/// Whether a record that is prepared early is still this site's when it jumps.
static bool ownsRecord(SuspendCall Suspend) {
  const auto *Record = dyn_cast<AllocaInst>(Suspend.record());
  return Record && Record->isStaticAlloca() &&
         none_of(Record->users(), [&](const User *U) {
           return U != &Suspend.call() && isa<CallBase>(U);
         });
}

/// The switches of \p F that can be made in place. Reports the others.
static SmallVector<CallBase *, 4> selectSwitches(Function &F,
                                                 const SwitchTarget &Target,
                                                 const TargetMachine &TM) {
  SmallVector<CallBase *, 4> Switches;
  for (SuspendCall Suspend : findCalls<SuspendCall>(F))
    Switches.push_back(&Suspend.call());
  for (ResumeCall Resume : findCalls<ResumeCall>(F))
    if (!Resume.wantsCallBased())
      Switches.push_back(&Resume.call());

  erase_if(Switches, [&](CallBase *Call) {
    StringRef Obstacle = Call->isMustTailCall() ? "it is a musttail call"
                                                : Target.obstacle(F, TM);
    if (Obstacle.empty())
      return false;
    OptimizationRemarkEmitter(&F).emit([&] {
      return OptimizationRemarkMissed(RemarkPass, "CallBased", Call)
             << "fiber switch stays call-based because "
             << ore::NV("Reason", Obstacle);
    });
    return true;
  });
  return Switches;
}

bool LowerSwitch::runOnFunction(Function &F) {
  if (!mentionsSwitch(*F.getParent()))
    return false;
  const auto &TM = getAnalysis<TargetPassConfig>().getTM<TargetMachine>();
  const SwitchTarget &Target = *SwitchTarget::get(TM.getTargetTriple());
  SmallVector<CallBase *, 4> Switches = selectSwitches(F, Target, TM);
  if (Switches.empty())
    return false;

  // Splitting a preheader's own switch would move its end to another block, so
  // hold on to the terminator.
  SmallVector<Instruction *, 4> PrepareAt(Switches.size());
  if (TM.getOptLevel() != CodeGenOptLevel::None && !F.hasOptNone() &&
      !F.hasMinSize()) {
    PreheaderFinder Finder(F, Switches);
    for (auto [Call, At] : zip(Switches, PrepareAt)) {
      std::optional<SuspendCall> Suspend = SuspendCall::match(*Call);
      if (Suspend && !ownsRecord(*Suspend))
        continue;
      if (BasicBlock *Preheader = Finder.find(*Call))
        At = Preheader->getTerminator();
    }
  }

  AllocaInst *SharedRecord = nullptr;
  for (auto [Site, Call, At] : enumerate(Switches, PrepareAt)) {
    SuspendCall Suspend(*Call);
    if (std::optional<ResumeCall> Resume = ResumeCall::match(*Call)) {
      if (!At && !SharedRecord)
        SharedRecord = createRecord(F);
      AllocaInst *Record = At ? createRecord(F) : SharedRecord;
      Suspend = splitResume(*Resume, Record, Record, Target);
    }
    lower(Suspend, At ? At->getParent() : nullptr, Site);
  }
  return true;
}

char LowerSwitch::ID = 0;
char &weft::LowerSwitchID = LowerSwitch::ID;

INITIALIZE_PASS_BEGIN(LowerSwitch, "weft-lower", "Weft: lower fiber switches",
                      false, false)
INITIALIZE_PASS_DEPENDENCY(TargetPassConfig)
INITIALIZE_PASS_END(LowerSwitch, "weft-lower", "Weft: lower fiber switches",
                    false, false)
