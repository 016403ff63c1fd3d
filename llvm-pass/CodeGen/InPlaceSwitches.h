//===- InPlaceSwitches.h - Which switches are made in place ---------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_CODEGEN_INPLACESWITCHES_H
#define WEFT_LLVM_PASS_CODEGEN_INPLACESWITCHES_H

#include "Target/SwitchTarget.h"

namespace weft {

/// The switches of \p F, bare or not, that can be made in place. Reports the
/// others.
llvm::SmallVector<llvm::CallBase *, 4>
findInPlaceSwitches(llvm::Function &F, const SwitchTarget &Target,
                    const llvm::TargetMachine &TM);

} // namespace weft

#endif // WEFT_LLVM_PASS_CODEGEN_INPLACESWITCHES_H
