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

uint64_t weft::fixedLocalBytes(const Function &F) {
  uint64_t Bytes = 0;
  for (const Instruction &I : F.getEntryBlock())
    if (const auto *Local = dyn_cast<AllocaInst>(&I))
      if (std::optional<TypeSize> Size =
              Local->getAllocationSize(F.getDataLayout()))
        Bytes += Size->getKnownMinValue();
  return Bytes;
}

uint64_t weft::byValueBytes(const CallBase &Call) {
  uint64_t Bytes = 0;
  for (unsigned Index : seq(Call.arg_size()))
    if (Call.isByValArgument(Index))
      Bytes +=
          Call.getDataLayout().getTypeAllocSize(Call.getParamByValType(Index));
  return Bytes;
}
