//===- ProbeFrames.cpp - Keep large frames from skipping a guard ----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// A frame that is larger than a stack's guard would land in the neighbouring
/// stack, unnoticed. Any function may run on a fiber, so each that could have
/// such a frame gets the probes of -fstack-clash-protection. No other changes.
///
//===----------------------------------------------------------------------===//

#include "Analysis/StackUse.h"
#include "Passes.h"
#include "SwitchABI.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"
#include "llvm/Pass.h"

using namespace llvm;
using namespace weft;

/// Half of the runtime's guard, which leaves room for spills.
static constexpr uint64_t ProbeInterval = 16384;

namespace {

class ProbeFrames final : public FunctionPass {
public:
  static char ID;
  ProbeFrames() : FunctionPass(ID) {}

  void getAnalysisUsage(AnalysisUsage &AU) const override {
    AU.setPreservesAll();
  }

  bool runOnFunction(Function &F) override;
};

} // namespace

static bool mayHaveLargeFrame(const Function &F) {
  const DataLayout &DL = F.getDataLayout();
  uint64_t Locals = 0;
  uint64_t MostArguments = 0;
  for (const Instruction &I : instructions(F))
    if (const auto *Local = dyn_cast<AllocaInst>(&I)) {
      std::optional<TypeSize> Size = Local->getAllocationSize(DL);
      if (!Size || isDynamicAlloca(I))
        return true;
      Locals += Size->getKnownMinValue() + Local->getAlign().value();
    } else if (const auto *Call = dyn_cast<CallBase>(&I)) {
      uint64_t Arguments = 0;
      for (unsigned Index : seq(Call->arg_size()))
        if (Call->isByValArgument(Index))
          Arguments += DL.getTypeAllocSize(Call->getParamByValType(Index));
      MostArguments = std::max(MostArguments, Arguments);
    }
  return Locals + MostArguments > ProbeInterval;
}

bool ProbeFrames::runOnFunction(Function &F) {
  if (F.hasFnAttribute("probe-stack") || F.hasFnAttribute("split-stack") ||
      F.hasFnAttribute(attribute::NoProbes) || !mayHaveLargeFrame(F))
    return false;
  F.addFnAttr("probe-stack", "inline-asm");
  F.addFnAttr("stack-probe-size", std::to_string(ProbeInterval));
  return true;
}

char ProbeFrames::ID = 0;
char &weft::ProbeFramesID = ProbeFrames::ID;

INITIALIZE_PASS(ProbeFrames, "weft-probe", "Weft: probe large frames", false,
                false)
