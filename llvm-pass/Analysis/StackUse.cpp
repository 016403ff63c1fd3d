//===- StackUse.cpp - What the locals of a function take ------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Analysis/StackUse.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Instructions.h"

using namespace llvm;

bool weft::isDynamicAlloca(const Instruction &I) {
  const auto *Local = dyn_cast<AllocaInst>(&I);
  return Local && !Local->isStaticAlloca();
}

bool weft::hasDynamicAlloca(const Function &F) {
  return any_of(instructions(F), isDynamicAlloca);
}

uint64_t weft::fixedFrameBytes(const Function &F) {
  // Every target passes this many words in registers, and aligns a frame so.
  constexpr uint64_t RegisterArguments = 6;
  constexpr uint64_t FreeAlignment = 16;
  uint64_t Locals = 0;
  uint64_t MostArguments = 0;
  for (const Instruction &I : instructions(F))
    if (const auto *Call = dyn_cast<CallBase>(&I)) {
      uint64_t Words = std::max<uint64_t>(Call->arg_size(), RegisterArguments);
      MostArguments = std::max(
          MostArguments, byValueBytes(*Call) + 8 * (Words - RegisterArguments));
    } else if (const auto *Local = dyn_cast<AllocaInst>(&I);
               Local && Local->isStaticAlloca()) {
      Locals += Local->getAllocationSize(F.getDataLayout())
                    .value_or(TypeSize::getZero())
                    .getKnownMinValue();
      Locals +=
          std::max(Local->getAlign().value(), FreeAlignment) - FreeAlignment;
    }
  return Locals + MostArguments;
}

uint64_t weft::byValueBytes(const CallBase &Call) {
  uint64_t Bytes = 0;
  for (unsigned Index : seq(Call.arg_size()))
    if (Call.isByValArgument(Index))
      Bytes +=
          Call.getDataLayout().getTypeAllocSize(Call.getParamByValType(Index));
  return Bytes;
}
