//===- LocalsLayout.cpp - Locals that can share their bytes ---------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Analysis/LocalsLayout.h"
#include "llvm/Analysis/StackLifetime.h"

using namespace llvm;
using namespace weft;

static uint64_t sizeOf(const AllocaInst &Local) {
  return Local.getAllocationSize(Local.getDataLayout())
      .value_or(TypeSize::getZero())
      .getKnownMinValue();
}

LocalsLayout::LocalsLayout(const Function &F,
                           ArrayRef<const AllocaInst *> Locals)
    : Shared(Locals.size()) {
  StackLifetime Lifetimes(F, Locals, StackLifetime::LivenessType::May);
  Lifetimes.run();
  for (const AllocaInst *Local : Locals) {
    // Two objects that are alive together must differ in address.
    uint64_t Bytes = std::max<uint64_t>(sizeOf(*Local), 1);
    SmallVector<std::pair<uint64_t, uint64_t>> Taken;
    for (auto [Other, Offset] : zip(Locals, Offsets))
      if (Lifetimes.getLiveRange(Local).overlaps(Lifetimes.getLiveRange(Other)))
        Taken.emplace_back(Offset,
                           Offset + std::max<uint64_t>(sizeOf(*Other), 1));
    sort(Taken);
    uint64_t Offset = 0;
    for (auto [Begin, End] : Taken)
      if (Begin < Offset + Bytes)
        Offset = std::max(Offset, alignTo(End, Local->getAlign()));
    for (auto [Index, Begin] : enumerate(Offsets))
      if (Begin < Offset + Bytes && Offset < Begin + sizeOf(*Locals[Index])) {
        Shared.set(Index);
        Shared.set(Offsets.size());
      }
    Offsets.push_back(Offset);
    Size = std::max(Size, Offset + Bytes);
    Alignment = std::max(Alignment, Local->getAlign());
  }
}

uint64_t LocalsLayout::bytesOf(const Function &F) {
  SmallVector<const AllocaInst *> Locals;
  for (const Instruction &I : F.getEntryBlock())
    if (const auto *Local = dyn_cast<AllocaInst>(&I);
        Local && Local->isStaticAlloca())
      Locals.push_back(Local);
  LocalsLayout Layout(F, Locals);
  // A frame is aligned to 16 bytes anyway.
  return Layout.Size + (Layout.Alignment > 16 ? Layout.Alignment.value() : 0);
}
