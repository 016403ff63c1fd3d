//===- LiveSpills.h - Liveness of spill slots -----------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_CODEGEN_LIVESPILLS_H
#define WEFT_LLVM_PASS_CODEGEN_LIVESPILLS_H

#include "llvm/ADT/BitVector.h"
#include "llvm/ADT/DenseMap.h"

namespace llvm {
class MachineBasicBlock;
class MachineFunction;
class MachineInstr;
} // namespace llvm

namespace weft {

/// Tells a remark what a switch really keeps. Counting virtual registers
/// before allocation would include those that are rematerialised for free.
class LiveSpills {
public:
  explicit LiveSpills(const llvm::MachineFunction &MF);

  /// How many of the allocator's spill slots are live after \p MI.
  unsigned countAfter(const llvm::MachineInstr &MI) const;

private:
  llvm::BitVector liveOut(const llvm::MachineBasicBlock &MBB) const;

  llvm::DenseMap<const llvm::MachineBasicBlock *, llvm::BitVector> LiveIn;
};

} // namespace weft

#endif // WEFT_LLVM_PASS_CODEGEN_LIVESPILLS_H
