//===- WeighErrors.cpp - Take error returns to be uncommon ----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// To LLVM, `if (closed) return -1;` is about as likely as not, so a function
/// that checks its arguments seems often to return without suspending, and so
/// do all its callers. This pass gives such branches of can-suspend functions a
/// weight. It runs before the optimiser can remove a result that no caller
/// reads.
///
/// A bare `return`, a truth value or a null pointer is not taken for an error:
/// those end the fast path of a function that seldom suspends just as often.
///
//===----------------------------------------------------------------------===//

#include "Analysis/SuspendAnalysis.h"
#include "Passes.h"
#include "SwitchABI.h"
#include "llvm/ADT/MapVector.h"
#include "llvm/ADT/Statistic.h"
#include "llvm/IR/CFG.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/MDBuilder.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/PatternMatch.h"
#include "llvm/Support/DebugCounter.h"

using namespace llvm;
using namespace llvm::PatternMatch;
using namespace weft;

#define DEBUG_TYPE "weft-weigh-errors"

ALWAYS_ENABLED_STATISTIC(NumWeighed,
                         "Number of branches taken to lead to an error");
DEBUG_COUNTER(ErrorCounter, "weft-errors",
              "Controls which branches are taken to lead to an error");

/// Success is taken to be this many times as likely as an error. A function
/// with a dozen such checks still counts as usually suspending.
static constexpr uint32_t SuccessWeight = 63;

static bool setsErrno(const BasicBlock &BB) {
  return any_of(BB, [](const Instruction &I) {
    const auto *Store = dyn_cast<StoreInst>(&I);
    const auto *Call =
        Store ? dyn_cast<CallInst>(Store->getPointerOperand()) : nullptr;
    return Call && Call->getCalledOperand()->getName() == "__errno_location";
  });
}

static bool isSuccess(const Value *Code) {
  return match(Code, m_Zero()) || isSuspendingCall(*Code);
}

/// Whether \p From goes to \p To only if \p Code is below zero.
static bool isNegativeOnEdge(const Value *Code, const BasicBlock &From,
                             const BasicBlock &To) {
  if (const BasicBlock *Above = From.getSinglePredecessor();
      Above && From.getSingleSuccessor() && !Above->getSingleSuccessor())
    return isNegativeOnEdge(Code, *Above, From);
  auto Tests = [&](CmpInst::Predicate Predicate, auto Bound, auto Then,
                   auto Else) {
    return match(
        From.getTerminator(),
        m_Br(m_SpecificICmp(Predicate, m_Specific(Code), Bound), Then, Else));
  };
  auto Taken = m_SpecificBB(const_cast<BasicBlock *>(&To));
  return Tests(CmpInst::ICMP_SLT, m_Zero(), Taken, m_BasicBlock()) ||
         Tests(CmpInst::ICMP_SGT, m_AllOnes(), m_BasicBlock(), Taken);
}

static bool isErrorCode(const PHINode &Result, const Value *Code,
                        const BasicBlock &From) {
  if (!Code->getType()->isIntegerTy() || Code->getType()->isIntegerTy(1))
    return false;
  if (match(Code, m_Negative()) ||
      isNegativeOnEdge(Code, From, *Result.getParent()))
    return true;
  // In C, `return 1` usually means true. It counts as an error only beside
  // other positive codes.
  if (match(Code, m_One()) &&
      none_of(Result.incoming_values(), [&](const Value *Other) {
        return Other != Code && match(Other, m_StrictlyPositive());
      }))
    return false;
  // A positive constant beside a success of 0 is an errno or an enumerator,
  // unless its path did some work first.
  return match(Code, m_StrictlyPositive()) &&
         any_of(Result.incoming_values(), isSuccess) &&
         (!From.getSingleSuccessor() ||
          none_of(From, std::mem_fn(&Instruction::mayWriteToMemory)));
}

/// For each branch, its successors that lead only to an error.
using FailingEdges =
    SmallMapVector<Instruction *, SmallPtrSet<const BasicBlock *, 2>, 4>;

/// Finds the branches that commit to the edge from \p From to \p To.
static void findBranches(BasicBlock &From, BasicBlock &To,
                         FailingEdges &Found) {
  SmallVector<std::pair<BasicBlock *, BasicBlock *>> Edges = {{&From, &To}};
  SmallPtrSet<const BasicBlock *, 4> Seen;
  while (!Edges.empty()) {
    auto [Above, Below] = Edges.pop_back_val();
    Instruction *Branch = Above->getTerminator();
    if (!isa<BranchInst, SwitchInst>(Branch))
      continue;
    if (Branch->getNumSuccessors() > 1)
      Found[Branch].insert(Below);
    else if (Seen.insert(Above).second && none_of(*Above, isSuspendingCall))
      for (BasicBlock *Earlier : predecessors(Above))
        Edges.emplace_back(Earlier, Above);
  }
}

static void setWeights(const FailingEdges &Failing) {
  for (const auto &[Branch, Errors] : Failing) {
    if (Branch->hasMetadata(LLVMContext::MD_prof) ||
        !DebugCounter::shouldExecute(ErrorCounter))
      continue;
    SmallVector<uint32_t> Weights;
    for (const BasicBlock *Next : successors(Branch))
      Weights.push_back(Errors.contains(Next) ? 1 : SuccessWeight);
    Branch->setMetadata(
        LLVMContext::MD_prof,
        MDBuilder(Branch->getContext()).createBranchWeights(Weights));
    ++NumWeighed;
  }
}

static void weigh(ReturnInst &Return) {
  auto *Result = dyn_cast_or_null<PHINode>(Return.getReturnValue());
  if (!Result)
    return;
  FailingEdges Failing;
  for (auto [Code, From] :
       zip_equal(Result->incoming_values(), Result->blocks()))
    if (isErrorCode(*Result, Code, *From) ||
        (isa<Constant>(Code) && From->getSingleSuccessor() && setsErrno(*From)))
      findBranches(*From, *Result->getParent(), Failing);
  setWeights(Failing);
}

PreservedAnalyses WeighErrorsPass::run(Module &M, ModuleAnalysisManager &) {
  if (!knowsOfSuspension(M))
    return PreservedAnalyses::all();
  for (Function &F : M)
    if (suspensionOf(F) == Suspension::Can && !F.hasOptNone() &&
        !F.hasFnAttribute(attribute::NoCanSuspend))
      for (BasicBlock &BB : F)
        if (auto *Return = dyn_cast<ReturnInst>(BB.getTerminator()))
          weigh(*Return);
  return PreservedAnalyses::none();
}
