//===- Flattener.cpp - Bring switches into one function -------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Elision/Flattener.h"
#include "Analysis/StackUse.h"
#include "FiberABI.h"
#include "Transforms/Elision/Loans.h"
#include "Transforms/Elision/Refusal.h"
#include "Transforms/InlineUtils.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/Support/CommandLine.h"
#include "llvm/Transforms/Utils/Cloning.h"

using namespace llvm;
using namespace weft;

static cl::opt<unsigned> MaxAdded(
    "weft-elide-limit", cl::init(4000), cl::Hidden,
    cl::desc("The most instructions that are inlined to elide one fiber"));

Flattener::Context Flattener::contextOf(CallBase &Call) const {
  Context Known = Contexts.lookup(&Call);
  // It may come from a fiber that was elided earlier.
  if (Value *Own = loanOf(Call))
    Known.Loan = Own;
  return Known;
}

void Flattener::runInFiber(CallBase &Call, Value &Loan) {
  Contexts[&Call] = {Side::Fiber, &Loan, NoParent};
}

void Flattener::runLike(CallBase &Call, CallBase &Model) {
  Context Shared = contextOf(Model);
  Contexts[&Call] = Shared;
}

StringRef Flattener::findObstacle(CallBase &Call, int Parent) const {
  const Function *Callee = Call.getCalledFunction();
  if (Callee->isDeclaration())
    return "its body is in another file";
  if (IsForElision && Callee->hasFnAttribute(attribute::NoElide))
    return "it was compiled with -fno-weft-elide";
  bool IsRecursive =
      Callee == &Original || any_of(Callee->users(), [&](auto *U) {
        const auto *Inner = dyn_cast<CallBase>(U);
        return Inner && Inner->getFunction() == Callee &&
               Inner->getCalledFunction() == Callee;
      });
  for (; Parent != NoParent; Parent = Inlined[Parent].second)
    IsRecursive |= Inlined[Parent].first == Callee;
  if (IsRecursive)
    return "it is recursive";
  bool IsOurs = roleOf(Call) == Role::Outlined;
  if (Call.isNoInline() && !IsOurs)
    return "it is noinline";
  if (Call.isMustTailCall())
    return "the call is musttail";
  if (any_of(instructions(*Callee),
             IsForElision ? isDynamicAlloca : isLastingAlloca))
    return "it allocates on the stack";
  if (callsSetjmp(*Callee))
    return "it calls setjmp";
  if (Added + Callee->getInstructionCount() > MaxAdded)
    return "that is too much code; raise -mllvm -weft-elide-limit";
  // LLVM's inliner would refuse even an alloca that never runs.
  return IsOurs || hasDynamicAlloca(*Callee) ? findHardObstacle(Call, FAM)
                                             : findInliningObstacle(Call, FAM);
}

Expected<SmallVector<CallBase *, 8>> Flattener::inlineCall(CallBase &Lent,
                                                           StringRef Purpose) {
  if (!Lent.getCalledFunction())
    return refuse(Purpose + " " + describeCallee(Lent), &Lent);
  Context Inherited = contextOf(Lent);
  CallBase &Call = loanOf(Lent) ? setLoan(Lent, nullptr) : Lent;
  const Function &Callee = *Call.getCalledFunction();
  if (StringRef Obstacle = findObstacle(Call, Inherited.Parent);
      !Obstacle.empty())
    return refuse(Purpose + " " + describeCallee(Call) +
                      ", which cannot be inlined: " + Obstacle,
                  &Call);

  Added += Callee.getInstructionCount();
  InlineFunctionInfo Info;
  // The draft may be discarded, so the callee's profile must stay as it is.
  Info.UpdateProfile = false;
  [[maybe_unused]] InlineResult Result =
      InlineFunction(Call, Info, /*MergeAttributes=*/true);
  assert(Result.isSuccess() && "findObstacle() missed one");

  Inlined.emplace_back(&Callee, Inherited.Parent);
  Inherited.Parent = static_cast<int>(Inlined.size()) - 1;
  for (CallBase *Inner : Info.InlinedCallSites)
    Contexts[Inner] = Inherited;
  if (Inherited.Runner == Side::Fiber) {
    append_range(FiberLocals, Info.StaticAllocas);
    FiberSpills = std::max(FiberSpills, spilledBytes(Callee));
  }
  return std::move(Info.InlinedCallSites);
}

void Flattener::lendCalls(Function &F) {
  for (Instruction &I : make_early_inc_range(instructions(F)))
    if (auto *Call = dyn_cast<CallBase>(&I); Call && !loanOf(*Call))
      if (Value *Loan = contextOf(*Call).Loan)
        lend(*Call, *Loan);
}
