//===- MoveLocals.h - Move a fiber's locals to its block ------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_COMPACT_MOVELOCALS_H
#define WEFT_LLVM_PASS_TRANSFORMS_COMPACT_MOVELOCALS_H

#include "Transforms/Compact/BlockLayout.h"
#include "llvm/Support/Error.h"

namespace llvm {
class Function;
} // namespace llvm

namespace weft {

struct WaitTests;

/// Makes the block, which is \p Step's first argument, the record of every
/// switch, and adds to it the locals that are alive at any. That includes a
/// switch that is never resumed, since other fibers may still point at them.
/// Each switch ends its basic block.
llvm::Error moveLocals(llvm::Function &Step, BlockLayout &Block,
                       const WaitTests &Waits);

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_COMPACT_MOVELOCALS_H
