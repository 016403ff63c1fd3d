//===- GrowthBudget.cpp - How much code a pass may add --------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Analysis/GrowthBudget.h"
#include "Analysis/SuspendAnalysis.h"
#include "SwitchABI.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/Support/CommandLine.h"

using namespace llvm;
using namespace weft;

static cl::opt<unsigned> GrowthPercent(
    "weft-growth-percent", cl::init(2),
    cl::desc(
        "How much each of Weft's optimisations may add to a large module"));

/// With its tests and cold paths.
static constexpr unsigned SwitchSize = 25;

/// Among more functions than this, each is less likely to be the hot one.
static constexpr uint64_t FewSuspending = 32;

GrowthBudget::GrowthBudget(const Module &M, unsigned Least) {
  uint64_t Suspending = count_if(M, [](const Function &F) {
    return !F.isDeclaration() && suspensionOf(F) == Suspension::Can;
  });
  Left = Whole =
      std::max(Least * FewSuspending / std::max(FewSuspending, Suspending),
               uint64_t{M.getInstructionCount()} * GrowthPercent / 100);
}

uint64_t weft::expandedSize(const Function &F) {
  uint64_t Size = 0;
  for (const Instruction &I : instructions(F)) {
    const auto *Call = dyn_cast<CallBase>(&I);
    const Function *Callee = Call ? Call->getCalledFunction() : nullptr;
    Size += Callee && isSwitchRoutine(*Callee) ? SwitchSize : 1;
  }
  return Size;
}
