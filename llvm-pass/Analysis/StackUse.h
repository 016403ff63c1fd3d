//===- StackUse.h - What the locals of a function take --------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_ANALYSIS_STACKUSE_H
#define WEFT_LLVM_PASS_ANALYSIS_STACKUSE_H

#include <cstdint>

namespace llvm {
class CallBase;
class Function;
class Instruction;
} // namespace llvm

namespace weft {

/// Whether \p I moves the stack pointer when it runs, and not in the prologue.
bool isDynamicAlloca(const llvm::Instruction &I);
bool hasDynamicAlloca(const llvm::Function &F);

/// The bytes of the other locals of \p F, before any of them share a slot.
uint64_t fixedLocalBytes(const llvm::Function &F);

/// The bytes of the aggregates that \p Call copies to the stack.
uint64_t byValueBytes(const llvm::CallBase &Call);

} // namespace weft

#endif // WEFT_LLVM_PASS_ANALYSIS_STACKUSE_H
