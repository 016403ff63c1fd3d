//===- FrameLimit.cpp - How much a maker's frame may grow -----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Elision/FrameLimit.h"
#include "Analysis/Linkage.h"
#include "Analysis/LocalsLayout.h"
#include "Analysis/StackUse.h"
#include "FiberABI.h"
#include "SwitchABI.h"
#include "Transforms/Elision/Loans.h"
#include "Transforms/Elision/Refusal.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/IR/InstIterator.h"

using namespace llvm;
using namespace weft;

/// The runtime needs about this much stack to make a fiber, so the maker has it
/// to spare.
static constexpr uint64_t MaxBytes = 384;
/// A recursion needs the bytes at each level. It is spared a switch's record.
static constexpr uint64_t MaxRecursiveBytes = MaxExtraFrameBytes + record::Size;

static uint64_t frameBytes(const Function &F) {
  uint64_t MostByValue = 0;
  for (const Instruction &I : instructions(F))
    if (const auto *Call = dyn_cast<CallBase>(&I); Call && !loanOf(*Call))
      MostByValue = std::max(MostByValue, byValueBytes(*Call));
  return LocalsLayout::bytesOf(F) + MostByValue;
}

/// Whether \p Callee, which is out of sight, belongs to the C or C++ library or
/// to Weft. A recursion through one of their callbacks is not allowed for.
static bool isOfLibrary(const Function &Callee) {
  static constexpr StringLiteral Prefixes[] = {"__",   "_Zn",   "_Zd",  "_ZSt",
                                               "_ZNS", "_ZNKS", "llvm."};
  // LLVM infers this of the C library's functions.
  return Callee.hasFnAttribute(Attribute::NoFree) ||
         Callee.hasFnAttribute(Attribute::AllocKind) ||
         any_of(Prefixes, [&](StringRef Prefix) {
           return Callee.getName().starts_with(Prefix);
         });
}

/// Whether \p Draft may call \p Maker on its own stack.
static bool mayRecurse(const Function &Draft, const Function &Maker) {
  static constexpr unsigned MaxSearched = 200;
  if (Maker.doesNotRecurse())
    return false;
  SmallSetVector<const Function *, 16> Reached;
  Reached.insert(&Draft);
  for (size_t Next = 0; Next != Reached.size(); ++Next)
    for (const Instruction &I : instructions(*Reached[Next])) {
      const auto *Call = dyn_cast<CallBase>(&I);
      if (!Call || Call->isInlineAsm() || loanOf(*Call) ||
          Call->doesNotReturn())
        continue;
      const Function *Callee = Call->getCalledFunction();
      if (!Callee || Callee == &Maker || Reached.size() == MaxSearched ||
          (isReplaceable(*Callee) && !isOfLibrary(*Callee)))
        return true;
      if (!Callee->isDeclaration() && !Callee->doesNotRecurse() &&
          roleOf(*Call) == Role::None)
        Reached.insert(Callee);
    }
  return false;
}

FrameLimit::FrameLimit(const Function &Maker)
    : Maker(Maker), Original(frameBytes(Maker) + spilledBytes(Maker)) {}

Error FrameLimit::check(const Function &Draft, uint64_t Spills) const {
  uint64_t Now = frameBytes(Draft) + std::max(spilledBytes(Draft), Spills);
  uint64_t Added = std::max(Now, Original) - Original;
  if (Added <= MaxRecursiveBytes)
    return Error::success();
  bool MayRecurse = mayRecurse(Draft, Maker);
  if (Added <= MaxBytes && !MayRecurse)
    return Error::success();
  return refuse("it would add " + Twine(Added) +
                " bytes to the frame of its maker" +
                (Added <= MaxBytes ? ", which may be recursive" : ""));
}
