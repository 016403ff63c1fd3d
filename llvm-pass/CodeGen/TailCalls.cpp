//===- TailCalls.cpp - The tail calls that a program relies on ------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "CodeGen/TailCalls.h"
#include "Analysis/Linkage.h"
#include "Analysis/StackUse.h"
#include "Analysis/SuspendAnalysis.h"
#include "Analysis/SuspendOdds.h"
#include "SwitchABI.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/CodeGen/Analysis.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/PatternMatch.h"

using namespace llvm;
using namespace llvm::PatternMatch;
using namespace weft;

/// The first instruction from \p I on that becomes code.
static const Instruction *skipFree(const Instruction *I) {
  while (isa<PHINode, BitCastInst, ExtractValueInst>(I) ||
         isAssumeLikeIntrinsic(I) ||
         match(I, m_Intrinsic<Intrinsic::fake_use>()))
    I = I->getNextNode();
  return I;
}

/// CodeGenPrepare may yet remove empty blocks, and copy a return into the block
/// of a call.
bool TailCalls::contains(const CallBase &Call) const {
  if (!Call.isTailCall() || isa<IntrinsicInst>(Call) || Call.isInlineAsm())
    return false;
  if (isInTailCallPosition(Call, TM))
    return true;
  SmallPtrSet<const BasicBlock *, 4> Seen;
  const Instruction *Next = skipFree(Call.getNextNode());
  for (BasicBlock *Block = nullptr;
       match(Next, m_UnconditionalBr(Block)) && Seen.insert(Block).second;)
    Next = skipFree(&Block->front());
  return !Seen.empty() && isa<ReturnInst>(Next);
}

bool TailCalls::freeLargeFrameOf(const Function &F) const {
  return fixedFrameBytes(F) > MaxExtraFrameBytes &&
         any_of(instructions(F), [&](const Instruction &I) {
           return isa<CallBase>(I) && contains(cast<CallBase>(I));
         });
}

void TailCalls::survey(const Function &F, const SuspendOdds &Odds) {
  auto MayLeadBack = [&](const Instruction &I) {
    const auto *Call = dyn_cast<CallBase>(&I);
    if (!Call || !contains(*Call) || suspensionOf(*Call) == Suspension::Cannot)
      return false;
    const Function *Callee = Call->getCalledFunction();
    if (Callee && isSwitchRoutine(*Callee))
      return false;
    return !Callee || isReplaceable(*Callee) || mayLoopThrough(*Callee) ||
           (Odds.isRecursive(F) && Odds.isRecursive(*Callee));
  };
  if (none_of(instructions(F), MayLeadBack))
    Cleared.insert(&F);
}
