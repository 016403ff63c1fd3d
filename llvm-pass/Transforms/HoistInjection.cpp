//===- HoistInjection.cpp - Run an injected function before the jump ------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs after the inliner. An injected function normally costs the resumed
/// fiber an indirect call. The handle that it receives is only the address of
/// the suspending site's record, so a function that cannot tell on which fiber
/// it runs may as well run first, where it can be inlined:
///
/// \code
///   resume_with(target, data, @fn)
/// \endcode
/// becomes
/// \code
///   {from, data} = @fn(%record, data)
///   suspend(target, data, from, %record)
/// \endcode
///
//===----------------------------------------------------------------------===//

#include "Analysis/Injection.h"
#include "Analysis/Linkage.h"
#include "Analysis/SuspendAnalysis.h"
#include "Passes.h"
#include "Remarks.h"
#include "SwitchBuilder.h"
#include "Transforms/InlineUtils.h"
#include "llvm/ADT/Statistic.h"
#include "llvm/Analysis/AliasAnalysis.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/Module.h"
#include "llvm/Support/DebugCounter.h"
#include "llvm/Transforms/Utils/Cloning.h"

using namespace llvm;
using namespace weft;

#define DEBUG_TYPE "weft-hoist-injection"

ALWAYS_ENABLED_STATISTIC(NumHoisted,
                         "Number of injected functions run before the jump");
DEBUG_COUNTER(HoistCounter, "weft-hoist",
              "Controls which injected functions run before the jump");

/// Only a switch with a record of its own can have that filled ahead, but some
/// of LLVM's passes walk the whole function once for each record.
static constexpr size_t MaxOwnRecords = 32;

/// These may add calls to the inlined body, or expect it on the other stack.
static bool isSanitized(const Function &F) {
  static constexpr Attribute::AttrKind Sanitizers[] = {
      Attribute::SanitizeAddress,
      Attribute::SanitizeHWAddress,
      Attribute::SanitizeMemory,
      Attribute::SanitizeMemTag,
      Attribute::SanitizeNumericalStability,
      Attribute::SanitizeThread,
      Attribute::SanitizeType};
  return any_of(Sanitizers, [&](Attribute::AttrKind Kind) {
    return F.hasFnAttribute(Kind);
  });
}

static std::optional<Observation> findObstacle(SwitchCall Switch,
                                               FunctionAnalysisManager &FAM) {
  Function &Caller = *Switch.call().getFunction();
  if (Caller.hasOptNone())
    return Observation{"is injected by a function that is not optimised"};
  // Its record would move to the coroutine's frame.
  if (Caller.isPresplitCoroutine())
    return Observation{"is injected by a coroutine"};
  if (isSanitized(Caller))
    return Observation{"is watched by a sanitizer"};
  if (Switch.call().isMustTailCall())
    return Observation{"is injected by a musttail call"};

  auto *Fn = dyn_cast<Function>(Switch.injected());
  if (!Fn || Fn->isDeclaration())
    return Observation{"is not visible here"};
  if (isReplaceable(*Fn))
    return Observation{"may be replaced by another definition"};
  Type *Ptr = Fn->getType();
  if (Fn->getCallingConv() != CallingConv::C ||
      Fn->getFunctionType() !=
          FunctionType::get(Switch.call().getType(), {Ptr, Ptr}, false))
    return Observation{"has an unexpected signature"};
  if (awaitsHooks(*Fn))
    return Observation{"is instrumented"};
  return findObservation(*Fn, FAM.getResult<AAManager>(*Fn));
}

/// A scheduler that stores its handles by injection sends null ones, and so is
/// likely to receive them.
static bool returnsNull(const Function &Fn) {
  return all_of(Fn, [](const BasicBlock &BB) {
    const auto *Return = dyn_cast<ReturnInst>(BB.getTerminator());
    return !Return || isa<ConstantAggregateZero>(Return->getReturnValue());
  });
}

/// Forbids a real call of memcpy, whose lazy binding could take kilobytes of
/// stack.
static void keepInline(MemIntrinsic &Block) {
  if (Block.isForceInlined())
    return;
  IRBuilder<> B(&Block);
  if (auto *Copy = dyn_cast<MemCpyInst>(&Block))
    B.CreateMemCpyInline(Copy->getRawDest(), Copy->getDestAlign(),
                         Copy->getRawSource(), Copy->getSourceAlign(),
                         Copy->getLength(), /*isVolatile=*/false,
                         Copy->getAAMetadata());
  else
    B.CreateMemSetInline(Block.getRawDest(), Block.getDestAlign(),
                         cast<MemSetInst>(Block).getValue(), Block.getLength(),
                         /*IsVolatile=*/false, Block.getAAMetadata());
  Block.eraseFromParent();
}

/// Returns the call of the injected function, which is yet to be inlined.
static CallInst *hoist(SwitchCall Switch, AllocaInst *Record,
                       const IRTarget &Target) {
  CallBase &Call = Switch.call();
  auto *Fn = cast<Function>(Switch.injected());
  for (Instruction &I : make_early_inc_range(instructions(Fn)))
    if (auto *Block = dyn_cast<MemIntrinsic>(&I))
      keepInline(*Block);

  IRBuilder<> B(&Call);
  CallInst *Early = B.CreateCall(Fn, {Record, Switch.data()});
  Early->setDoesNotThrow();
  Value *From = createTransferWord(B, Early, 0);
  Call.setArgOperand(1, createTransferWord(B, Early, 1));
  Call.setArgOperand(2, ConstantPointerNull::get(B.getPtrTy()));
  splitSwitch(Switch, From, Record, Target, /*ExpectsNull=*/returnsNull(*Fn));
  return Early;
}

/// LLVM can only say whether a call that exists may be inlined, so this makes
/// one for the purpose.
static bool canInlineAt(SwitchCall Switch, FunctionAnalysisManager &FAM) {
  CallInst *Trial = IRBuilder<>(&Switch.call())
                        .CreateCall(cast<Function>(Switch.injected()),
                                    {Switch.target(), Switch.data()});
  bool CanInline = findInliningObstacle(*Trial, FAM).empty();
  Trial->eraseFromParent();
  return CanInline;
}

/// The switches of \p F whose function may run first. Reports the others.
static SmallVector<SwitchCall, 4> selectSwitches(Function &F,
                                                 FunctionAnalysisManager &FAM) {
  SmallVector<SwitchCall, 4> Switches = findCalls<SwitchCall>(F);
  if (Switches.empty())
    return Switches;
  SmallPtrSet<CallBase *, 2> Last = findLastSwitches(F);
  erase_if(Switches, [&](SwitchCall Switch) {
    CallBase &Call = Switch.call();
    if (!Switch.injects() || wantsCallBased(Call) || Last.contains(&Call))
      return true;
    std::optional<Observation> Obstacle = findObstacle(Switch, FAM);
    if (!Obstacle && !canInlineAt(Switch, FAM))
      Obstacle = Observation{"cannot be inlined"};
    if (Obstacle) {
      remark(RemarkKind::Missed, "InjectionKept", RemarkSite::at(Call),
             [&](Remark &R) {
               R << "injected function costs an indirect call because it "
                 << ore::NV("Reason", Obstacle->What);
               if (Obstacle->Callee)
                 R << nameOf("Callee", *Obstacle->Callee);
             });
      return true;
    }
    if (!DebugCounter::shouldExecute(HoistCounter))
      return true;
    remark(
        RemarkKind::Passed, "InjectionHoisted", RemarkSite::at(Call),
        [&](Remark &R) {
          R << "injected function runs before the jump, with no indirect call";
        });
    return false;
  });
  return Switches;
}

static bool hoistIn(Function &F, const IRTarget &Target,
                    FunctionAnalysisManager &FAM) {
  SmallVector<SwitchCall, 4> Switches = selectSwitches(F, FAM);
  if (Switches.empty())
    return false;
  gatherFixedLocals(F);
  AllocaInst *Shared =
      Switches.size() > MaxOwnRecords ? createRecord(F) : nullptr;
  // A split moves the rest of its block, so the last goes first.
  for (SwitchCall Switch : reverse(Switches)) {
    InlineFunctionInfo Info;
    [[maybe_unused]] InlineResult Result = InlineFunction(
        *hoist(Switch, Shared ? Shared : createRecord(F), Target), Info);
    assert(Result.isSuccess() && "it would run on the wrong stack");
    ++NumHoisted;
  }
  return true;
}

PreservedAnalyses HoistInjectionPass::run(Module &M,
                                          ModuleAnalysisManager &AM) {
  const IRTarget *Target = GetTarget(M.getTargetTriple());
  if (!Target || !mentionsSwitch(M))
    return PreservedAnalyses::all();

  auto &FAM = AM.getResult<FunctionAnalysisManagerModuleProxy>(M).getManager();
  bool Changed = false;
  for (Function &F : M) {
    if (Target->reservesArguments(F) || !hoistIn(F, *Target, FAM))
      continue;
    cleanUp(F, FAM);
    Changed = true;
  }
  return Changed ? PreservedAnalyses::none() : PreservedAnalyses::all();
}
