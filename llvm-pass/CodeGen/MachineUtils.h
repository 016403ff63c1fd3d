//===- MachineUtils.h - Edits that the machine passes share ---------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_CODEGEN_MACHINEUTILS_H
#define WEFT_LLVM_PASS_CODEGEN_MACHINEUTILS_H

#include "llvm/CodeGen/MachineFunction.h"

namespace weft {

/// The function that \p MI calls, if it is a direct call of one.
const llvm::Function *directCallee(const llvm::MachineInstr &MI);

/// A register mask that preserves only \p Preserved and their parts.
const uint32_t *createMask(llvm::MachineFunction &MF,
                           llvm::ArrayRef<llvm::MCRegister> Preserved);
void setMask(llvm::MachineInstr &Call, const uint32_t *Mask);

/// Forgets what debug information would say about the arguments of \p Call.
void eraseCallInfo(llvm::MachineInstr &Call);

/// Removes the filler that ReserveSpace put before \p Expanded, if any.
void releaseSpace(llvm::MachineInstr &Expanded);

/// Moves what follows \p MI into a new block, which may be empty and into which
/// the old block falls through.
llvm::MachineBasicBlock &splitAfter(llvm::MachineInstr &MI);

/// Makes \p MI the last of its block, and returns the block that it leads to
/// and nothing else does. An earlier splitAfter() may have made that already.
llvm::MachineBasicBlock &endBlockAt(llvm::MachineInstr &MI);

/// Past the directives that describe the state in which \p MBB is entered.
llvm::MachineBasicBlock::iterator startOfCode(llvm::MachineBasicBlock &MBB,
                                              const llvm::MachineInstr &From);

} // namespace weft

#endif // WEFT_LLVM_PASS_CODEGEN_MACHINEUTILS_H
