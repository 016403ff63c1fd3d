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

/// Any function may be part of a recursion that we cannot see. So no
/// optimisation adds more locals than this to a frame, or keeps a frame with
/// more on the stack for longer.
inline constexpr uint64_t MaxExtraFrameBytes = 64;

/// Whether \p I moves the stack pointer when it runs, and not in the prologue.
bool isDynamicAlloca(const llvm::Instruction &I);
bool hasDynamicAlloca(const llvm::Function &F);
/// Whether \p I is a dynamic alloca that a call or a return may follow. The one
/// that elision leaves in a function is not, as it comes before a trap.
bool isLastingAlloca(const llvm::Instruction &I);

/// Whether \p F saves its stack pointer for a longjmp, builtin or not.
bool callsSetjmp(const llvm::Function &F);

/// Whether a sanitizer keeps track of the locals of \p F, or of its stack.
bool hasWatchedStack(const llvm::Function &F);

/// What the other locals of \p F and the arguments of its calls add to its
/// frame, before any of them share a slot.
uint64_t fixedFrameBytes(const llvm::Function &F);

/// The most that \p F keeps in values across any one call, all of which may
/// have to be spilled. Takes quadratic time.
uint64_t spilledBytes(const llvm::Function &F);

/// The bytes of the aggregates that \p Call copies to the stack.
uint64_t byValueBytes(const llvm::CallBase &Call);

} // namespace weft

#endif // WEFT_LLVM_PASS_ANALYSIS_STACKUSE_H
