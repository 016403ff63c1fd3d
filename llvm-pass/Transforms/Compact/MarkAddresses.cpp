//===- MarkAddresses.cpp - Mark locals whose address goes round a loop ----===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs before the first InstCombine, and as a peephole. Later passes take a
/// local's address for the same in each turn, and fold the test in
///
/// \code
///   for (uintptr_t last = 0;; yield())
///     if (char text[9]; exchange(last, uintptr_t(text)) != uintptr_t(text))
///       moved(text);
/// \endcode
///
/// That leaves no trace, and is wrong in a compact fiber unless the local is in
/// its block. So the local is marked while the evidence is there. A link may
/// inline any function into such a fiber, but the mark changes no other code.
///
//===----------------------------------------------------------------------===//

#include "Passes.h"
#include "SwitchABI.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/Analysis/StackLifetime.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/PatternMatch.h"

using namespace llvm;
using namespace llvm::PatternMatch;
using namespace weft;

/// Whether \p I's value moves with an address that it is given.
static bool carriesAddress(const Instruction &I) {
  return !I.mayReadOrWriteMemory() && !isa<CmpInst>(I) &&
         !match(&I, m_Sub(m_PtrToIntOrAddr(m_Value()),
                          m_PtrToIntOrAddr(m_Value())));
}

static SmallVector<const PHINode *> findCarryingPhis(const AllocaInst &Local) {
  SmallVector<const PHINode *> Phis;
  SmallSetVector<const Instruction *, 16> Derived;
  Derived.insert(&Local);
  for (size_t Next = 0; Next != Derived.size(); ++Next)
    for (const User *U : Derived[Next]->users())
      if (const auto *I = cast<Instruction>(U);
          carriesAddress(*I) && Derived.insert(I) && isa<PHINode>(I))
        Phis.push_back(cast<PHINode>(I));
  return Phis;
}

PreservedAnalyses MarkAddressesPass::run(Function &F,
                                         FunctionAnalysisManager &) {
  SmallVector<const AllocaInst *> Locals;
  SmallVector<SmallVector<const PHINode *>> PhisOf;
  for (Instruction &I : F.getEntryBlock()) {
    auto *Local = dyn_cast<AllocaInst>(&I);
    if (!Local || Local->getMetadata(metadata::Remembered) ||
        none_of(Local->users(), IsaPred<LifetimeIntrinsic>))
      continue;
    if (auto Phis = findCarryingPhis(*Local); !Phis.empty()) {
      Locals.push_back(Local);
      PhisOf.push_back(std::move(Phis));
    }
  }
  if (Locals.empty())
    return PreservedAnalyses::all();

  StackLifetime Lifetimes(F, Locals, StackLifetime::LivenessType::May);
  Lifetimes.run();
  for (auto [Local, Phis] : zip(Locals, PhisOf))
    if (any_of(Phis, [&](const PHINode *Phi) {
          return Lifetimes.isReachable(Phi) &&
                 !Lifetimes.isAliveAfter(Local, Phi);
        }))
      const_cast<AllocaInst *>(Local)->setMetadata(
          metadata::Remembered, MDNode::get(F.getContext(), {}));
  // No analysis reads that mark.
  return PreservedAnalyses::all();
}
