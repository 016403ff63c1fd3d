//===- SplitAtSwitches.h - Make a fiber return at each switch -------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// A *step* is a copy of a compact fiber's first function, which returns where
/// that would switch. The runtime makes the switch, and calls the step again
/// when the fiber is resumed:
///
/// \code
///   r = bare switch(target, data, from)    ==>    block.x = x; block.place = 1
///   use(x, r)                                     return {target, data}
///                                             1:  use(block.x, arguments)
/// \endcode
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_COMPACT_SPLITATSWITCHES_H
#define WEFT_LLVM_PASS_TRANSFORMS_COMPACT_SPLITATSWITCHES_H

#include "SwitchBuilder.h"
#include "Transforms/Compact/BlockLayout.h"
#include "llvm/Support/Error.h"

namespace weft {

/// \p Step is `pair (ptr block, ptr from, ptr data)`, and has only bare
/// switches, of which \p Last are never resumed. Moves whatever lives across
/// one to the end of \p Block. After a refusal, the function is of no use.
llvm::Error splitAtSwitches(llvm::Function &Step, BlockLayout &Block,
                            const llvm::SmallPtrSetImpl<llvm::CallBase *> &Last,
                            const IRTarget &Target);

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_COMPACT_SPLITATSWITCHES_H
