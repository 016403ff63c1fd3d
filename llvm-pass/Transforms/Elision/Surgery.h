//===- Surgery.h - Edits of the control-flow graph that elision shares ----===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_ELISION_SURGERY_H
#define WEFT_LLVM_PASS_TRANSFORMS_ELISION_SURGERY_H

#include "Analysis/Effort.h"
#include "llvm/IR/IRBuilder.h"

namespace weft {

/// A fixed local of \p F.
llvm::AllocaInst *createLocal(llvm::Function &F, llvm::Type *Ty,
                              const llvm::Twine &Name);
llvm::AllocaInst *createLocal(llvm::Function &F, uint64_t Bytes,
                              llvm::Align Alignment, const llvm::Twine &Name);

/// A call of the runtime or the C++ library, which takes pointers, and neither
/// throws nor suspends.
llvm::CallInst *callRuntime(llvm::IRBuilderBase &B, llvm::StringRef Name,
                            llvm::Type *Result,
                            llvm::ArrayRef<llvm::Value *> Args);

/// For a call or an invoke whose result is unused.
void eraseCall(llvm::CallBase &Call);

/// Skips \p Call if \p Skip holds. Its result is then zero.
void skipIf(llvm::Value &Skip, llvm::CallBase &Call);

/// Gives \p Invoke a landing pad that no other has, which falls into the old.
llvm::LandingPadInst *separateLandingPad(llvm::InvokeInst &Invoke);

/// Adds the phis that are needed after new edges have broken dominance. A value
/// is poison on the paths that miss its definition, which must be impossible.
void repairDominance(llvm::Function &F);

/// Gives each half of a pair its own phi, which PathStates can follow. Switches
/// and landing pads return such pairs.
void splitPairPhis(llvm::Function &F);

/// Merges the phis that only pass one value around, and the cycles of phis that
/// always agree. LLVM's own passes find only small ones. Returns whether it
/// did.
bool mergeEquivalentPhis(llvm::Function &F, Effort &Time);

/// Gives up the noalias scopes that \p Blocks declare. One holds for a single
/// pass through its declaration, so it cannot be copied or woven into a loop.
void forgetAliasScopes(llvm::ArrayRef<llvm::BasicBlock *> Blocks);

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_ELISION_SURGERY_H
