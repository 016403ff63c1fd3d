//===- RememberedAddress.h - Find addresses that outlast a local ----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_COMPACT_REMEMBEREDADDRESS_H
#define WEFT_LLVM_PASS_TRANSFORMS_COMPACT_REMEMBEREDADDRESS_H

#include "Transforms/Compact/MoveLocals.h"

namespace llvm {
class AllocaInst;
} // namespace llvm

namespace weft {

/// LLVM takes the address of a local for the same in each of its lifetimes, and
/// may compute with it, store it or branch on it just once. It treats a call
/// that only writes as it does a store. Other callees cannot rely on that.
bool mayBeRemembered(
    const llvm::AllocaInst &Local, ValueTest IsKept,
    llvm::function_ref<bool(const llvm::AllocaInst *)> IsAlive);

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_COMPACT_REMEMBEREDADDRESS_H
