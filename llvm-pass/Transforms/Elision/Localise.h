//===- Localise.h - Prepare the holders of a handle for SROA --------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_ELISION_LOCALISE_H
#define WEFT_LLVM_PASS_TRANSFORMS_ELISION_LOCALISE_H

#include "Analysis/PointerFlow.h"
#include "Transforms/Elision/Claims.h"

namespace weft {

/// Makes locals of the small allocations that lead to \p Handle, such as a
/// generator's state. \p Flow has shown that the handle does not escape, so
/// neither do they. It is stale afterwards.
void moveHoldersToFrame(llvm::Value &Handle, const PointerFlow &Flow,
                        const llvm::TargetLibraryInfo &TLI, Claims &Claimed);

/// SROA gives up on a local whose address is stored, merged or compared. Where
/// every access is known, this makes them direct, and leaves the other uses a
/// stand-in that is never accessed.
void accessLocalsDirectly(llvm::Function &F,
                          const llvm::TargetLibraryInfo &TLI);

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_ELISION_LOCALISE_H
