//===- Migrate.cpp - Let a fiber change threads ---------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// To LLVM, the address of a thread-local variable, &errno and pthread_self()
/// are constants within a function. Under -fweft-migrate they change at any
/// call that may suspend.
///
/// Repairing that afterwards is impossible: an address that the optimiser has
/// shared looks like one that the program kept on purpose. So the first pass
/// hides each in a function of its own that reads inaccessible memory, which
/// every opaque call may write. That IR is correct as it stands, also through
/// code generation. After inlining, the second pass undoes it where nothing may
/// suspend.
///
//===----------------------------------------------------------------------===//

#include "Analysis/SuspendAnalysis.h"
#include "Passes.h"
#include "SwitchABI.h"
#include "Transforms/InlineUtils.h"
#include "llvm/ADT/Statistic.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/ReplaceConstant.h"
#include "llvm/Support/DebugCounter.h"
#include "llvm/Transforms/Utils/Cloning.h"
#include "llvm/Transforms/Utils/Local.h"

using namespace llvm;
using namespace weft;

#define DEBUG_TYPE "weft-reveal-thread"

ALWAYS_ENABLED_STATISTIC(NumRevealed, "Number of accessor calls inlined");
ALWAYS_ENABLED_STATISTIC(NumShared,
                         "Number of accessor calls that reuse an earlier one");
DEBUG_COUNTER(RevealCounter, "weft-reveal",
              "Controls which functions lose accessor calls");

static constexpr StringLiteral IsAccessor = "weft-thread-accessor";

/// A function with no arguments that touches no memory returns a constant, or
/// something that depends on the thread.
static bool dependsOnThread(const Function &F) {
  if (F.isIntrinsic())
    return F.getIntrinsicID() == Intrinsic::thread_pointer;
  return F.isDeclaration() && F.arg_empty() && !F.isVarArg() &&
         F.doesNotAccessMemory() && !F.getReturnType()->isVoidTy();
}

/// optnone keeps the optimiser from inferring what the body really does.
static Function *createAccessor(GlobalValue &Source, const Function &Model) {
  auto *Callee = dyn_cast<Function>(&Source);
  Function *Accessor = Function::createWithDefaultAttr(
      FunctionType::get(Callee ? Callee->getReturnType() : Source.getType(),
                        false),
      GlobalValue::InternalLinkage, 0, "weft.this_thread." + Source.getName(),
      Source.getParent());
  for (StringRef Kind : {"target-cpu", "target-features"})
    if (Model.hasFnAttribute(Kind))
      Accessor->addFnAttr(Model.getFnAttribute(Kind));
  for (Attribute::AttrKind Kind :
       {Attribute::NoInline, Attribute::OptimizeNone, Attribute::NoUnwind,
        Attribute::WillReturn, Attribute::NoSync, Attribute::Speculatable})
    Accessor->addFnAttr(Kind);
  Accessor->setMemoryEffects(
      MemoryEffects::inaccessibleMemOnly(ModRefInfo::Ref));
  Accessor->addFnAttr(IsAccessor);

  IRBuilder<> B(BasicBlock::Create(Source.getContext(), "", Accessor));
  B.CreateRet(Callee ? B.CreateCall(Callee)
                     : B.CreateThreadLocalAddress(&Source));
  return Accessor;
}

static void hide(GlobalValue &Source) {
  if (Source.isThreadLocal())
    convertUsersOfConstantsToInstructions({&Source});
  Function *Accessor = nullptr;
  for (Use *U : to_vector(make_pointer_range(Source.uses()))) {
    auto *I = dyn_cast<Instruction>(U->getUser());
    auto *Call = dyn_cast_or_null<CallInst>(I);
    bool IsTheValue =
        Call && (Source.isThreadLocal()
                     ? Call->getIntrinsicID() == Intrinsic::threadlocal_address
                     : Call->isCallee(U));
    // Clang omits the intrinsic in the code that initialises a variable.
    if (!IsTheValue && !(I && Source.isThreadLocal() && U->get() == &Source &&
                         canReplaceOperandWithVariable(I, U->getOperandNo())))
      continue;
    if (!Accessor)
      Accessor = createAccessor(Source, *I->getFunction());
    if (auto *Phi = dyn_cast<PHINode>(I)) {
      BasicBlock *From = Phi->getIncomingBlock(*U);
      Phi->setIncomingValueForBlock(
          From, IRBuilder<>(From->getTerminator()).CreateCall(Accessor));
      continue;
    }
    Value *Fresh = IRBuilder<>(I).CreateCall(Accessor);
    if (IsTheValue) {
      I->replaceAllUsesWith(Fresh);
      I->eraseFromParent();
    } else {
      U->set(Fresh);
    }
  }
}

PreservedAnalyses HideThreadPass::run(Module &M, ModuleAnalysisManager &) {
  if (none_of(M, [](const Function &F) {
        return F.hasFnAttribute(attribute::Migrate);
      }))
    return PreservedAnalyses::all();

  SmallVector<GlobalValue *> Sources;
  for (GlobalValue &Global : M.global_values())
    if (Global.isThreadLocal() ||
        (isa<Function>(Global) && dependsOnThread(cast<Function>(Global))))
      Sources.push_back(&Global);
  for (GlobalValue *Source : Sources)
    hide(*Source);
  return PreservedAnalyses::none();
}

static Function *accessorOf(const CallBase &Call) {
  Function *Callee = Call.getCalledFunction();
  return Callee && Callee->hasFnAttribute(IsAccessor) ? Callee : nullptr;
}

static bool maySuspend(const CallBase &Call) {
  return suspensionOf(Call) != Suspension::Cannot;
}

/// Shares results across the calls that cannot suspend but do write memory.
static bool shareWithin(BasicBlock &BB) {
  SmallDenseMap<Function *, CallBase *> Known;
  bool Changed = false;
  for (Instruction &I : make_early_inc_range(BB)) {
    auto *Call = dyn_cast<CallBase>(&I);
    if (Call && maySuspend(*Call))
      Known.clear();
    if (!Call || !accessorOf(*Call))
      continue;
    auto [Earlier, IsFirst] = Known.try_emplace(accessorOf(*Call), Call);
    if (IsFirst)
      continue;
    Call->replaceAllUsesWith(Earlier->second);
    Call->eraseFromParent();
    ++NumShared;
    Changed = true;
  }
  return Changed;
}

static bool reveal(Function &F) {
  SmallVector<CallBase *> Accesses;
  bool MaySuspend = false;
  for (Instruction &I : instructions(F))
    if (auto *Call = dyn_cast<CallBase>(&I)) {
      MaySuspend |= maySuspend(*Call);
      if (accessorOf(*Call) && !accessorOf(*Call)->isDeclaration())
        Accesses.push_back(Call);
    }

  if (Accesses.empty() || !DebugCounter::shouldExecute(RevealCounter))
    return false;
  if (MaySuspend)
    return count_if(F, shareWithin) != 0;
  for (CallBase *Call : Accesses) {
    InlineFunctionInfo Info;
    InlineFunction(*Call, Info);
    ++NumRevealed;
  }
  // Whoever optimises this IR again must not inline it into what may suspend.
  if (!F.hasFnAttribute(Attribute::AlwaysInline))
    F.addFnAttr(Attribute::NoInline);
  return true;
}

PreservedAnalyses RevealThreadPass::run(Module &M, ModuleAnalysisManager &AM) {
  if (none_of(M,
              [](const Function &F) { return F.hasFnAttribute(IsAccessor); }))
    return PreservedAnalyses::all();
  markSuspension(M);
  auto &FAM = AM.getResult<FunctionAnalysisManagerModuleProxy>(M).getManager();
  for (Function &F : M)
    if (!F.hasOptNone() && reveal(F))
      cleanUp(F, FAM);
  return PreservedAnalyses::none();
}
