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
///     weft.anchor(record)
///     weft.prepare(record)
///     weft.jump(from, data, target)
///   } else {
///     __weft_suspend_v1(target, data, from, record)
///   }
/// \endcode
///
/// Where planRecords() finds it worthwhile, the test and the stores move up,
/// and leave the outcome in the record: an owner of zero means "call".
///
//===----------------------------------------------------------------------===//

#include "Analysis/Linkage.h"
#include "CodeGen/InPlaceSwitches.h"
#include "CodeGen/Markers.h"
#include "CodeGen/RecordPlan.h"
#include "Passes.h"
#include "SwitchBuilder.h"
#include "Target/SwitchTarget.h"
#include "llvm/CodeGen/TargetPassConfig.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/MDBuilder.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/Verifier.h"
#include "llvm/InitializePasses.h"
#include "llvm/Target/TargetMachine.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"

using namespace llvm;
using namespace weft;

#define DEBUG_TYPE "weft-lower"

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

struct ThreadState {
  Value *HasNoExceptions;
  Value *Identity;
};

} // namespace

static ThreadState loadThreadState(IRBuilderBase &B,
                                   const SwitchTarget &Target) {
  Module &M = *B.GetInsertBlock()->getModule();
  Type *Word = B.getInt64Ty();
  // A library that has an initial-exec variable may fail to load.
  GlobalVariable *Variable = M.getOrInsertGlobal(symbol::Thread, Word, [&] {
    return new GlobalVariable(
        M, ArrayType::get(Word, 2), /*isConstant=*/false,
        GlobalValue::ExternalLinkage, nullptr, symbol::Thread, nullptr,
        isForLibrary(M) ? GlobalValue::GeneralDynamicTLSModel
                        : GlobalValue::InitialExecTLSModel);
  });
  Value *Thread = Target.createThreadAddress(B, *Variable);
  Value *Exceptions =
      B.CreateLoad(B.getPtrTy(), createField(B, Thread, thread::Exceptions));
  Value *Identity =
      B.CreateLoad(Word, createField(B, Thread, thread::Identity));
  return {createHasNoExceptions(B, Exceptions), Identity};
}

static void fill(IRBuilderBase &B, Value *Record, Value *Owner) {
  B.CreateStore(Owner, createField(B, Record, record::Owner));
  createMarker(B, Marker::Anchor, 0, B.getVoidTy(), {Record});
}

static void prepare(IRBuilderBase &B, Value *Record, unsigned Site) {
  createMarker(B, Marker::Prepare, Site, B.getVoidTy(), {Record});
}

/// Returns the jump.
static CallInst *addFastPath(BareSwitchCall Bare, Value *IsFast,
                             unsigned Site) {
  CallBase &Call = Bare.call();
  Instruction *Fast = nullptr;
  Instruction *Slow = nullptr;
  SplitBlockAndInsertIfThenElse(
      IsFast, Call.getIterator(), &Fast, &Slow,
      MDBuilder(Call.getContext()).createLikelyBranchWeights());
  Fast->getParent()->setName("weft.fast");
  Slow->getParent()->setName("weft.slow");

  IRBuilder<> B(Fast);
  CallInst *Jump = createMarker(B, Marker::Jump, Site, Call.getType(),
                                {Bare.from(), Bare.data(), Bare.target()});

  B.SetInsertPoint(&Call);
  PHINode *Result = B.CreatePHI(Call.getType(), 2);
  Call.replaceAllUsesWith(Result);
  Call.moveBefore(Slow->getIterator());
  Result->addIncoming(Jump, Fast->getParent());
  Result->addIncoming(&Call, Slow->getParent());
  return Jump;
}

static void lowerAlone(BareSwitchCall Bare, unsigned Site,
                       const SwitchTarget &Target) {
  IRBuilder<> B(&Bare.call());
  ThreadState Thread = loadThreadState(B, Target);
  B.SetInsertPoint(addFastPath(Bare, Thread.HasNoExceptions, Site));
  fill(B, Bare.record(), Thread.Identity);
  prepare(B, Bare.record(), Site);
}

static void lowerTogether(const RecordPlan &Plan, unsigned FirstSite,
                          const SwitchTarget &Target) {
  Value *Record = Plan.Switches.front().record();
  IRBuilder<> B(Plan.FillBefore);
  ThreadState Thread = loadThreadState(B, Target);
  auto *Owner = cast<SelectInst>(
      B.CreateSelect(Thread.HasNoExceptions, Thread.Identity, B.getInt64(0)));
  Owner->setMetadata(LLVMContext::MD_prof,
                     MDBuilder(B.getContext()).createLikelyBranchWeights());
  fill(B, Record, Owner);
  bool HasOneSite = Plan.Switches.size() == 1;
  if (HasOneSite)
    prepare(B, Record, FirstSite);

  for (auto [Index, Bare] : enumerate(Plan.Switches)) {
    assert(Bare.record() == Record && "a plan has one record");
    B.SetInsertPoint(&Bare.call());
    Value *Owner =
        B.CreateLoad(B.getInt64Ty(), createField(B, Record, record::Owner));
    // If the fiber has moved to another thread, its record names the old one.
    // The slow path updates it.
    Value *IsFast = Target.createHasOwner(B, Owner, Bare.target());
    if (Bare.call().hasFnAttr(attribute::Migrate) ||
        Bare.call().getFunction()->hasFnAttribute(attribute::Migrate))
      IsFast = B.CreateAnd(
          IsFast, B.CreateICmpEQ(Owner, loadThreadState(B, Target).Identity));
    B.SetInsertPoint(addFastPath(Bare, IsFast, FirstSite + Index));
    if (!HasOneSite)
      prepare(B, Record, FirstSite + Index);
  }
}

bool LowerSwitch::runOnFunction(Function &F) {
  if (!mentionsSwitch(*F.getParent()))
    return false;
  const auto &TM = getAnalysis<TargetPassConfig>().getTM<TargetMachine>();
  const SwitchTarget &Target = *SwitchTarget::get(TM.getTargetTriple());
  SmallVector<CallBase *, 4> Switches = findInPlaceSwitches(F, Target, TM);
  SmallPtrSet<const Value *, 4> FilledEarly;
  if (Switches.empty())
    return mergeTransientSlots(F, FilledEarly);

  // In such a function the AArch64 outliner saves a link register that is dead,
  // and every fiber starts in one.
  if (F.doesNotReturn())
    F.addFnAttr("nooutline");

  gatherFixedLocals(F);
  SmallVector<BareSwitchCall, 4> BareSwitches;
  // A split moves the rest of its block, so the last goes first.
  for (CallBase *Call : reverse(Switches))
    if (std::optional<SwitchCall> Switch = SwitchCall::match(*Call)) {
      AllocaInst *Record = createRecord(F);
      BareSwitches.push_back(splitSwitch(*Switch, Record, Record, Target));
    } else {
      BareSwitches.emplace_back(*Call);
    }
  std::ranges::reverse(BareSwitches);

  bool Optimise = TM.getOptLevel() != CodeGenOptLevel::None && !skipFunction(F);
  unsigned NextSite = 0;
  for (const RecordPlan &Plan : planRecords(F, BareSwitches, Optimise)) {
    if (Plan.FillBefore) {
      lowerTogether(Plan, NextSite, Target);
      FilledEarly.insert(Plan.Switches.front().record());
    } else {
      for (auto [Index, Bare] : enumerate(Plan.Switches))
        lowerAlone(Bare, NextSite + Index, Target);
    }
    NextSite += Plan.Switches.size();
  }
  mergeTransientSlots(F, FilledEarly);
  assert(NextSite == Switches.size() && "each switch is in exactly one plan");
  assert(!verifyFunction(F, &errs()) && "lowering broke the function");
  return true;
}

char LowerSwitch::ID = 0;
char &weft::LowerSwitchID = LowerSwitch::ID;

INITIALIZE_PASS_BEGIN(LowerSwitch, DEBUG_TYPE, "Weft: lower fiber switches",
                      false, false)
INITIALIZE_PASS_DEPENDENCY(TargetPassConfig)
INITIALIZE_PASS_END(LowerSwitch, DEBUG_TYPE, "Weft: lower fiber switches",
                    false, false)
