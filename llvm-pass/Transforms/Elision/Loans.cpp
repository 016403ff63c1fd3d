//===- Loans.cpp - The stack and exception state of an elided fiber -------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Elision/Loans.h"
#include "Analysis/Linkage.h"
#include "Analysis/StackUse.h"
#include "Analysis/SuspendAnalysis.h"
#include "FiberABI.h"
#include "SwitchBuilder.h"
#include "Transforms/Elision/Surgery.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"

using namespace llvm;
using namespace weft;

static constexpr StringLiteral LoanTag = "weft.loan";

/// LLVM turns loops and comparisons into these wherever it likes.
static constexpr StringLiteral Primitives[] = {
    "memcpy", "memmove", "memset", "memcmp",  "bcmp",
    "memchr", "strlen",  "strcmp", "strncmp", "__errno_location"};

AllocaInst *weft::createLoan(IRBuilderBase &B) {
  AllocaInst *Loan = createLocal(*B.GetInsertBlock()->getParent(), loan::Size,
                                 Align(8), LoanTag);
  B.CreateLifetimeStart(Loan);
  B.CreateMemSet(Loan, B.getInt8(0), loan::Size, Align(8));
  return Loan;
}

void weft::createLoanEnd(IRBuilderBase &B, Value &Loan) {
  callRuntime(B, symbol::EndLoan, B.getVoidTy(), &Loan);
  B.CreateLifetimeEnd(&Loan);
}

Value *weft::loanOf(const CallBase &Call) {
  std::optional<OperandBundleUse> Bundle = Call.getOperandBundle(LoanTag);
  return Bundle ? Bundle->Inputs[0].get() : nullptr;
}

CallBase &weft::setLoan(CallBase &Call, Value *Loan) {
  SmallVector<OperandBundleDef, 1> Bundles;
  Call.getOperandBundlesAsDefs(Bundles);
  erase_if(Bundles, [](const OperandBundleDef &Each) {
    return Each.getTag() == LoanTag;
  });
  if (Loan)
    Bundles.emplace_back(LoanTag.str(), Loan);
  CallBase *New = CallBase::Create(&Call, Bundles, Call.getIterator());
  New->copyMetadata(Call);
  New->takeName(&Call);
  Call.replaceAllUsesWith(New);
  Call.eraseFromParent();
  return *New;
}

/// \p Depth is how many frames may yet be added.
static bool isLight(const CallBase &Call, unsigned Depth) {
  static constexpr unsigned MaxInstructions = 100;
  if (!Call.doesNotThrow() || byValueBytes(Call) != 0)
    return false;
  if (isa<IntrinsicInst>(Call) || Call.isInlineAsm())
    return true;
  const Function *Callee = Call.getCalledFunction();
  if (!Callee)
    return false;
  if (Callee->isDeclaration())
    return is_contained(Primitives, Callee->getName());
  return Depth != 0 && !isReplaceable(*Callee) && !awaitsHooks(*Callee) &&
         Callee->getInstructionCount() <= MaxInstructions &&
         !hasDynamicAlloca(*Callee) &&
         fixedFrameBytes(*Callee) <= MaxExtraFrameBytes &&
         all_of(instructions(*Callee), [&](const Instruction &I) {
           return !isa<CallBase>(I) || isLight(cast<CallBase>(I), Depth - 1);
         });
}

void weft::lend(CallBase &Call, Value &Loan) {
  if (!isLight(Call, 2) && !isCallOf(Call, symbol::EndLoan))
    setLoan(Call, &Loan);
}

static void copyUncaught(IRBuilderBase &B, Value &Loan, Value &Copy) {
  B.CreateStore(
      B.CreateLoad(B.getInt32Ty(), createField(B, &Loan, loan::Uncaught)),
      &Copy);
}

void weft::inlineUncaught(AllocaInst &Loan) {
  Function &F = *Loan.getFunction();
  IRBuilder<> B(F.getContext());
  // A copy, which can be a constant on the paths that nothing is thrown on.
  AllocaInst *Count = createLocal(F, B.getInt32Ty(), "weft.uncaught");
  SmallSetVector<BasicBlock *, 8> AfterChange;
  for (User *U : to_vector(Loan.users())) {
    auto *Call = dyn_cast<CallBase>(U);
    if (isa<MemSetInst>(U))
      IRBuilder<>(Call).CreateStore(B.getInt32(0), Count);
    if (!Call || !loanOf(*Call))
      continue;
    if (isCallOf(*Call, "_ZSt19uncaught_exceptionsv")) {
      B.SetInsertPoint(Call);
      Call->replaceAllUsesWith(B.CreateLoad(Call->getType(), Count));
      eraseCall(*Call);
      continue;
    }
    if (auto *Invoke = dyn_cast<InvokeInst>(Call))
      AfterChange.insert(Invoke->getUnwindDest());
    if (isCallOf(*Call, symbol::BeginCatch) && isa<CallInst>(Call)) {
      B.SetInsertPoint(Call->getNextNode());
      copyUncaught(B, Loan, *Count);
    }
  }
  for (BasicBlock *Pad : AfterChange) {
    B.SetInsertPoint(Pad->getFirstInsertionPt());
    copyUncaught(B, Loan, *Count);
  }
}

void weft::addUncaught(IRBuilderBase &B, Value &Loan, int Change) {
  Value *Count = createField(B, &Loan, loan::Uncaught);
  B.CreateStore(B.CreateAdd(B.CreateLoad(B.getInt32Ty(), Count),
                            ConstantInt::getSigned(B.getInt32Ty(), Change)),
                Count);
  B.CreateStore(ConstantPointerNull::get(B.getPtrTy()),
                createField(B, &Loan, loan::Tested));
}

bool weft::dropUnusedLoans(Function &F) {
  auto IsBookkeeping = [](const User *U) {
    return isa<LoadInst, StoreInst, GetElementPtrInst, IntrinsicInst>(U) ||
           isCallOf(*U, symbol::EndLoan);
  };
  bool Changed = false;
  for (Instruction &I : make_early_inc_range(instructions(F)))
    if (isCallOf(I, symbol::EndLoan) && isa<AllocaInst>(I.getOperand(0)) &&
        all_of(I.getOperand(0)->users(), IsBookkeeping)) {
      I.eraseFromParent();
      Changed = true;
    }
  return Changed;
}

void weft::bindPrimitivesEarly(Module &M) {
  if (!M.getRtLibUseGOT())
    M.setRtLibUseGOT();
  for (StringRef Name : Primitives)
    if (Function *Primitive = M.getFunction(Name))
      Primitive->addFnAttr(Attribute::NonLazyBind);
}
