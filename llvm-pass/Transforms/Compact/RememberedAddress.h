//===- RememberedAddress.h - Find addresses that outlast a local ----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_COMPACT_REMEMBEREDADDRESS_H
#define WEFT_LLVM_PASS_TRANSFORMS_COMPACT_REMEMBEREDADDRESS_H

#include "llvm/ADT/STLFunctionalExtras.h"

namespace llvm {
class AllocaInst;
class BasicBlock;
class Instruction;
class StackLifetime;
} // namespace llvm

namespace weft {

/// A wait is a switch that may be resumed.
struct WaitTests {
  /// Whether a value lives across any.
  llvm::function_ref<bool(const llvm::Instruction &)> IsKept;
  llvm::function_ref<bool(const llvm::BasicBlock &)> FollowsWait;
};

/// LLVM takes the address of a local for the same in each of its lifetimes, and
/// may compute with it, store it or branch on it just once. It treats a call
/// that only writes as it does a store. Other callees cannot rely on that.
/// \p IsAlive tells whether a local is alive at any switch.
bool mayBeRemembered(
    const llvm::AllocaInst &Local, const WaitTests &Waits,
    const llvm::StackLifetime &Lifetimes,
    llvm::function_ref<bool(const llvm::AllocaInst *)> IsAlive);

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_COMPACT_REMEMBEREDADDRESS_H
