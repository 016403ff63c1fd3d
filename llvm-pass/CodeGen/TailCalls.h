//===- TailCalls.h - The tail calls that a program relies on --------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// A call of a private function is never a tail call, and a function that
/// returns by a jump makes none. That must not make a stack grow.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_CODEGEN_TAILCALLS_H
#define WEFT_LLVM_PASS_CODEGEN_TAILCALLS_H

#include "llvm/ADT/DenseSet.h"

namespace llvm {
class CallBase;
class Function;
class TargetMachine;
} // namespace llvm

namespace weft {

class SuspendOdds;

class TailCalls {
public:
  explicit TailCalls(const llvm::TargetMachine &TM) : TM(TM) {}

  /// Whether the code generator may make \p Call a jump.
  bool contains(const llvm::CallBase &Call) const;
  /// Whether \p F pops a large frame before a call that may lead back to it.
  bool freeLargeFrameOf(const llvm::Function &F) const;

  /// Call this for each function that can suspend, callees first.
  void survey(const llvm::Function &F, const SuspendOdds &Odds);
  /// Whether tail calls alone may lead from \p F back to it.
  bool mayLoopThrough(const llvm::Function &F) const {
    return !Cleared.contains(&F);
  }

private:
  const llvm::TargetMachine &TM;
  llvm::DenseSet<const llvm::Function *> Cleared;
};

} // namespace weft

#endif // WEFT_LLVM_PASS_CODEGEN_TAILCALLS_H
