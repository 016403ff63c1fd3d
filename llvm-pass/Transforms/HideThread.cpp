//===- HideThread.cpp - Tie what depends on the thread to its place -------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs first, and again at the start of a link, which may bring in code that
/// was compiled without the flag and is about to be inlined. See
/// ThreadAccess.h.
///
/// \code
///   %p = call ptr @llvm.threadlocal.address(ptr @x)
///   %e = call ptr @__errno_location() memory(none)
/// \endcode
/// becomes
/// \code
///   %p = call ptr @weft.this_thread.x() memory(inaccessiblemem: read)
///   %e = call ptr @__errno_location() memory(inaccessiblemem: read)
/// \endcode
///
//===----------------------------------------------------------------------===//

#include "Analysis/ThreadAccess.h"
#include "Passes.h"
#include "SwitchABI.h"
#include "llvm/Analysis/TargetLibraryInfo.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/ReplaceConstant.h"
#include "llvm/Transforms/Utils/Local.h"

using namespace llvm;
using namespace weft;

static MemoryEffects readsThread() {
  return MemoryEffects::inaccessibleMemOnly(ModRefInfo::Ref);
}

/// \p Source is a variable or llvm.thread.pointer, so it can be speculated.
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
  Accessor->setMemoryEffects(readsThread());
  Accessor->addFnAttr(attribute::Accessor);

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
    if (I && I->getFunction()->hasFnAttribute(attribute::Accessor))
      continue;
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

/// Only LLVM's intrinsics and the C library's mathematics are known not to.
static bool mayDependOnThread(const Function &F,
                              const TargetLibraryInfoImpl &Library) {
  LibFunc Known = NotLibFunc;
  return !F.isIntrinsic() &&
         !(F.isDeclaration() && Library.getLibFunc(F, Known));
}

/// "const" in the source, or what the optimiser inferred before a link, would
/// let a call's result be reused on another thread.
static void weakenAttributes(Module &M) {
  TargetLibraryInfoImpl Library(M.getTargetTriple());
  for (Function &F : M) {
    if (!mayDependOnThread(F, Library))
      continue;
    if (F.isDeclaration() && F.arg_empty() && !F.isVarArg() &&
        F.doesNotAccessMemory() && !F.getReturnType()->isVoidTy())
      F.addFnAttr(attribute::PerThread);
    if (F.hasFnAttribute(Attribute::Memory))
      F.setMemoryEffects(F.getMemoryEffects() | readsThread());

    for (Instruction &I : instructions(F)) {
      auto *Call = dyn_cast<CallBase>(&I);
      if (!Call || Call->isInlineAsm() ||
          !Call->getAttributes().hasFnAttr(Attribute::Memory))
        continue;
      const Function *Callee = Call->getCalledFunction();
      if (!Callee || mayDependOnThread(*Callee, Library))
        Call->setMemoryEffects(Call->getAttributes().getMemoryEffects() |
                               readsThread());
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
        (isa<Function>(Global) &&
         cast<Function>(Global).getIntrinsicID() == Intrinsic::thread_pointer))
      Sources.push_back(&Global);
  for (GlobalValue *Source : Sources)
    hide(*Source);
  weakenAttributes(M);
  return PreservedAnalyses::none();
}
