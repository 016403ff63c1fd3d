//===- ResumeCFI.h - Unwind information at a resume label -----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_CODEGEN_RESUMECFI_H
#define WEFT_LLVM_PASS_CODEGEN_RESUMECFI_H

#include "Target/SwitchTarget.h"
#include "llvm/ADT/DenseMap.h"

namespace weft {

/// From the resume label until the pinned registers are loaded, the program
/// counter belongs to one fiber and the stack pointer to another. A profiler's
/// signal can arrive there, so the frame is described through the record.
class ResumeCFI {
public:
  /// Reads the CFI of \p MF, which must be final.
  explicit ResumeCFI(const llvm::MachineFunction &MF);

  /// Says that the registers \p Pinned of the frame that left by \p Jump are in
  /// the record at \p Handle.
  void open(const InsertPoint &At, const llvm::MachineInstr &Jump,
            llvm::MCRegister Handle,
            llvm::ArrayRef<PinnedRegister> Pinned) const;

  /// Returns to the rules that held before open().
  void close(const InsertPoint &At) const;

  /// The register through which the frame is found at \p Call, if one is known.
  llvm::MCRegister frameRegisterAt(const llvm::MachineInstr &Call) const;

  /// The canonical frame address is a DWARF register plus an offset, unless a
  /// rule that we cannot read is in force.
  struct FrameRule {
    unsigned Reg = 0;
    int64_t Offset = 0;
    bool IsKnown = true;
  };

private:
  llvm::DenseMap<const llvm::MachineInstr *, FrameRule> RuleAtCall;
};

} // namespace weft

#endif // WEFT_LLVM_PASS_CODEGEN_RESUMECFI_H
