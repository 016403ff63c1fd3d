//===- EndOfStack.cpp - An exception that leaves an elided fiber ----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Elision/EndOfStack.h"
#include "Analysis/Linkage.h"
#include "FiberABI.h"
#include "SwitchABI.h"
#include "Transforms/Elision/Surgery.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"

using namespace llvm;
using namespace weft;

static constexpr StringLiteral EndOfStack = "weft.end_of_stack";

BasicBlock *weft::createEndOfStack(Function &F) {
  IRBuilder<> B(BasicBlock::Create(F.getContext(), EndOfStack, &F));
  B.CreateLandingPad(StructType::get(B.getPtrTy(), B.getInt32Ty()), 1)
      ->addClause(F.getParent()->getOrInsertGlobal(EndOfStack, B.getPtrTy()));
  // lowerLoans() has the program terminate before it gets here.
  B.CreateIntrinsic(Intrinsic::trap, {});
  B.CreateUnreachable();
  return B.GetInsertBlock();
}

bool weft::isEndOfStack(const Constant &Clause) {
  return Clause.getName() == EndOfStack;
}

static bool mayReachEndOfStack(const LandingPadInst &Pad) {
  for (const Value *Clause : Pad.operand_values()) {
    if (isa<ConstantPointerNull>(Clause))
      return false;
    if (isEndOfStack(*cast<Constant>(Clause)))
      return true;
  }
  return false;
}

static bool unwindsNoCleanup(const CallBase &Call, unsigned Depth) {
  // The C++ library's throws, its allocators and its __throw_ helpers.
  static constexpr StringLiteral Throwers[] = {
      "__cxa_throw", "__cxa_rethrow", symbol::EndCatch,
      "__cxa_bad_",  "_Znw",          "_Zna"};
  if (Call.doesNotThrow())
    return true;
  const Function *Callee = Call.getCalledFunction();
  if (!Callee)
    return false;
  StringRef Name = Callee->getName();
  // A switch throws only what another fiber injects.
  if (isSwitchRoutine(*Callee) ||
      any_of(Throwers,
             [&](StringRef Each) { return Name.starts_with(Each); }) ||
      (Name.starts_with("_Z") && Callee->doesNotReturn() &&
       (Name.contains("__throw_") || Name.contains("rethrow_exception") ||
        Name.starts_with("_ZN4weft6detail"))))
    return true;
  return Depth != 0 && !isReplaceable(*Callee) &&
         all_of(instructions(*Callee), [&](const Instruction &I) {
           return !isa<ResumeInst>(I) &&
                  (!isa<CallInst>(I) ||
                   unwindsNoCleanup(cast<CallInst>(I), Depth - 1));
         });
}

CallBase *weft::findInexactThrow(Function &F) {
  for (BasicBlock &BB : F)
    if (auto *Invoke = dyn_cast<InvokeInst>(BB.getTerminator());
        Invoke && mayReachEndOfStack(*Invoke->getLandingPadInst()) &&
        !unwindsNoCleanup(*Invoke, 3))
      return Invoke;
  return nullptr;
}

/// With no handler on its stack, a real fiber terminates before it unwinds.
void weft::terminateIfUncaught(IRBuilderBase &B, LandingPadInst &Pad) {
  if (!mayReachEndOfStack(Pad))
    return;
  Value *IsUncaught =
      B.CreateICmpEQ(B.CreateExtractValue(&Pad, 1),
                     B.CreateIntrinsic(Intrinsic::eh_typeid_for, B.getPtrTy(),
                                       ConstantPointerNull::get(B.getPtrTy())));
  Instruction *Next = &*B.GetInsertPoint();
  DebugLoc Line = B.getCurrentDebugLocation();
  B.SetInsertPoint(SplitBlockAndInsertIfThen(IsUncaught, Next->getIterator(),
                                             /*Unreachable=*/true));
  B.SetCurrentDebugLocation(Line);
  callRuntime(B, symbol::BeginCatch, B.getPtrTy(),
              B.CreateExtractValue(&Pad, 0));
  callRuntime(B, "_ZSt9terminatev", B.getVoidTy(), {})->setDoesNotReturn();
  B.SetInsertPoint(Next);
}

void weft::dropEndOfStack(Module &M) {
  if (GlobalVariable *Clause = M.getNamedGlobal(EndOfStack)) {
    Clause->replaceAllUsesWith(Constant::getNullValue(Clause->getType()));
    Clause->eraseFromParent();
  }
}
