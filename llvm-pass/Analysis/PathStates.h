//===- PathStates.h - Which paths the constants in phis allow -------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Code in which two fibers have been merged is a state machine: phis of
/// constants say where each side waits, and branches test them. SCCP forgets at
/// each join which constants came together. This analysis keeps them apart. It
/// unfolds the control-flow graph into one node for each pair of a block and
/// the facts that can hold on entry to it.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_ANALYSIS_PATHSTATES_H
#define WEFT_LLVM_PASS_ANALYSIS_PATHSTATES_H

#include "Analysis/Effort.h"
#include "llvm/ADT/DenseMap.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/IR/Instructions.h"
#include <optional>

namespace weft {

using ValueSet = llvm::SetVector<llvm::Value *>;

/// What decides where \p Terminator goes, or null.
llvm::Value *conditionOf(const llvm::Instruction &Terminator);

/// Adds \p Condition to \p Slice, with the values from which it can be folded.
void addToSlice(llvm::Value &Condition, ValueSet &Slice);

/// Whether \p Slice, of one condition, is made of phis, constants and what they
/// fold to. Then the path that was taken decides the condition.
bool isDecidedByPath(const ValueSet &Slice);

struct PathStates {
  static constexpr unsigned Never = ~0U;

  struct Node {
    llvm::BasicBlock *Block;
    /// The node that each successor of the terminator leads to, or Never.
    llvm::SmallVector<unsigned, 2> Successors;
  };

  /// The first is that of the entry block. Every execution is a path here.
  std::vector<Node> Nodes;
  /// For each value that is followed and reached, the constant that it is in
  /// every state, or else null.
  llvm::DenseMap<llvm::Value *, llvm::Constant *> Constants;
  /// The same for each incoming value of a phi.
  llvm::DenseMap<llvm::Use *, llvm::Constant *> Incoming;

  /// Whether a value was given up because a block had too many states.
  bool IsCoarse = false;

  /// Follows every condition, and learns from branches. \p Patience multiplies
  /// the states that a block may have. Both fail if \p Time runs out.
  static std::optional<PathStates> ofAll(llvm::Function &F, Effort &Time,
                                         unsigned Patience = 1);
  /// Follows only \p Slice, and so has as few nodes as decide its condition.
  static std::optional<PathStates> of(llvm::Function &F, const ValueSet &Slice,
                                      Effort &Time);
};

} // namespace weft

#endif // WEFT_LLVM_PASS_ANALYSIS_PATHSTATES_H
