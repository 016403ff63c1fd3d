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

#include "Analysis/Linkage.h"
#include "Analysis/StackUse.h"
#include "Passes.h"
#include "Remarks.h"
#include "SwitchBuilder.h"
#include "Transforms/InlineUtils.h"
#include "llvm/ADT/Statistic.h"
#include "llvm/Analysis/CaptureTracking.h"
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

/// The suspending fiber's stack was not sized for the injected function, so
/// that may take only a little of it.
static constexpr uint64_t MaxLocalBytes = 256;
static constexpr unsigned MaxCallDepth = 3;

namespace {
/// How a function could tell on which fiber it runs.
struct Observation {
  StringRef What;
  const Function *Callee = nullptr;
};
} // namespace

static std::optional<Observation> findObservation(const Function &F,
                                                  unsigned Depth);

/// Moving into a fiber_context ends the process if that is not empty. No code
/// is left to see the difference, bar a terminate handler.
static bool endsProcess(const Function &F) {
  return F.getName() == symbol::Fail || F.getName() == "_ZSt9terminatev" ||
         F.getIntrinsicID() == Intrinsic::trap ||
         F.getIntrinsicID() == Intrinsic::ubsantrap;
}

/// The target may have been built with -fweft-fenv, whatever this module was.
static bool readsFEnv(const Instruction &I) {
  if (isa<LoadInst, StoreInst, PHINode, SelectInst, BitCastInst>(I))
    return false;
  auto IsFloat = [](const Value *V) {
    return V->getType()->isFPOrFPVectorTy();
  };
  return IsFloat(&I) || any_of(I.operand_values(), IsFloat);
}

static std::optional<Observation> findObservation(CallBase &Call,
                                                  unsigned Depth) {
  const Function *Callee = Call.getCalledFunction();
  if (!Callee)
    return Observation{Call.isInlineAsm() ? "contains inline assembly"
                                          : "makes an indirect call"};
  if (SwitchCall::match(Call) || BareSwitchCall::match(Call))
    return Observation{"suspends"};
  if (endsProcess(*Callee))
    return std::nullopt;
  if (const auto *Intrinsic = dyn_cast<IntrinsicInst>(&Call))
    if (Intrinsic->isAssumeLikeIntrinsic() || isa<MemIntrinsic>(Intrinsic) ||
        Callee->isSpeculatable())
      return std::nullopt;
  if (Callee->getName().starts_with("__cxa_") &&
      (Callee->getName().ends_with("throw") ||
       Callee->getName().ends_with("_exception")))
    return Observation{"may throw"};
  if (isReplaceable(*Callee) || Depth == MaxCallDepth)
    return Observation{"calls ", Callee};
  return findObservation(*Callee, Depth + 1);
}

static std::optional<Observation> findObservation(const Function &F,
                                                  unsigned Depth) {
  if (hasDynamicAlloca(F) || fixedLocalBytes(F) > MaxLocalBytes)
    return Observation{"needs too much stack"};
  for (Instruction &I : instructions(const_cast<Function &>(F))) {
    if (I.isAtomic())
      return Observation{"makes an atomic access"};
    if (I.isVolatile())
      return Observation{"makes a volatile access"};
    if (readsFEnv(I))
      return Observation{"depends on the floating-point environment"};
    if (const auto *Local = dyn_cast<AllocaInst>(&I)) {
      if (PointerMayBeCaptured(Local, /*ReturnCaptures=*/true))
        return Observation{"exposes the address of a local"};
    } else if (auto *Call = dyn_cast<CallBase>(&I)) {
      if (std::optional<Observation> Found = findObservation(*Call, Depth))
        return Found;
    }
  }
  return std::nullopt;
}

static std::optional<Observation> findObstacle(SwitchCall Switch) {
  const Function &Caller = *Switch.call().getFunction();
  if (Caller.hasOptNone())
    return Observation{"is injected by a function that is not optimised"};
  if (Caller.hasFnAttribute(Attribute::SanitizeAddress) ||
      Caller.hasFnAttribute(Attribute::SanitizeThread) ||
      Caller.hasFnAttribute(Attribute::SanitizeMemory))
    return Observation{"is watched by a sanitizer"};
  if (Switch.call().isMustTailCall())
    return Observation{"is injected by a musttail call"};

  const auto *Fn = dyn_cast<Function>(Switch.injected());
  if (!Fn || isReplaceable(*Fn))
    return Observation{"is not visible here"};
  Type *Ptr = Fn->getType();
  if (Fn->getFunctionType() !=
      FunctionType::get(Switch.call().getType(), {Ptr, Ptr}, false))
    return Observation{"has an unexpected signature"};
  std::optional<Observation> Found = findObservation(*Fn, 0);
  // Boost.Context ends a fiber so, and may then reuse its stack at once.
  if (!Found && Fn->getArg(0)->use_empty())
    return Observation{"abandons the suspended fiber"};
  return Found;
}

/// A fiber's last switch injects the function that frees its stack.
static bool isLastSwitch(const CallBase &Call) {
  if (const auto *Invoke = dyn_cast<InvokeInst>(&Call))
    return isa<UnreachableInst>(Invoke->getNormalDest()->getFirstNonPHIOrDbg());
  return isa<UnreachableInst>(Call.getNextNode());
}

/// A scheduler that stores its handles by injection sends null ones, and so is
/// likely to receive them.
static bool returnsNull(const Function &Fn) {
  return all_of(Fn, [](const BasicBlock &BB) {
    const auto *Return = dyn_cast<ReturnInst>(BB.getTerminator());
    return !Return || isa<ConstantAggregateZero>(Return->getReturnValue());
  });
}

static void hoist(SwitchCall Switch, const FEnvAccess &Target,
                  FunctionAnalysisManager &FAM) {
  CallBase &Call = Switch.call();
  auto *Fn = cast<Function>(Switch.injected());
  AllocaInst *Record = createRecord(*Call.getFunction());

  IRBuilder<> B(&Call);
  CallInst *Early = B.CreateCall(Fn, {Record, Switch.data()});
  Early->setDoesNotThrow();
  Value *From = createTransferWord(B, Early, 0);
  Call.setArgOperand(1, createTransferWord(B, Early, 1));
  Call.setArgOperand(2, ConstantPointerNull::get(B.getPtrTy()));
  splitSwitch(Switch, From, Record, Target, /*ExpectsNull=*/returnsNull(*Fn));

  if (findInliningObstacle(*Early, FAM).empty()) {
    InlineFunctionInfo Info;
    InlineFunction(*Early, Info);
  }
}

static bool hoistIn(Function &F, const FEnvAccess &Target,
                    FunctionAnalysisManager &FAM) {
  bool Changed = false;
  for (SwitchCall Switch : findCalls<SwitchCall>(F)) {
    CallBase &Call = Switch.call();
    if (!Switch.injects() || wantsCallBased(Call) || isLastSwitch(Call))
      continue;

    OptimizationRemarkEmitter ORE(&F);
    if (std::optional<Observation> Obstacle = findObstacle(Switch)) {
      ORE.emit([&] {
        OptimizationRemarkMissed Remark(RemarkPass, "InjectionKept", &Call);
        Remark << "injected function costs an indirect call because it "
               << ore::NV("Reason", Obstacle->What);
        if (Obstacle->Callee)
          Remark << nameOf("Callee", *Obstacle->Callee);
        return Remark;
      });
      continue;
    }
    if (!DebugCounter::shouldExecute(HoistCounter))
      continue;
    ++NumHoisted;
    ORE.emit([&] {
      return OptimizationRemark(RemarkPass, "InjectionHoisted", &Call)
             << "injected function runs before the jump, with no indirect call";
    });
    hoist(Switch, Target, FAM);
    Changed = true;
  }
  return Changed;
}

PreservedAnalyses HoistInjectionPass::run(Module &M,
                                          ModuleAnalysisManager &AM) {
  const FEnvAccess *Target = GetTarget(M.getTargetTriple());
  if (!Target || !mentionsSwitch(M))
    return PreservedAnalyses::all();

  auto &FAM = AM.getResult<FunctionAnalysisManagerModuleProxy>(M).getManager();
  bool Changed = false;
  for (Function &F : M) {
    if (!hoistIn(F, *Target, FAM))
      continue;
    cleanUp(F, FAM);
    Changed = true;
  }
  return Changed ? PreservedAnalyses::none() : PreservedAnalyses::all();
}
