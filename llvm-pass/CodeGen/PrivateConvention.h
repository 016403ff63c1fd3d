//===- PrivateConvention.h - The convention of functions that suspend -----===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// A private function is one that only this module calls, and only
/// directly. It passes arguments and results as usual, but leaves its caller to
/// save what is live, as a switch does.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_CODEGEN_PRIVATECONVENTION_H
#define WEFT_LLVM_PASS_CODEGEN_PRIVATECONVENTION_H

#include "CodeGen/MachineUtils.h"
#include "llvm/IR/Function.h"

namespace weft::convention {

/// It preserves no register but the frame pointer and, if a caller may have
/// one, the base pointer.
inline constexpr llvm::StringLiteral Private = "weft-private";
/// It is entered and left by jumps, which the return predictor does not see.
inline constexpr llvm::StringLiteral ByJumps = "weft-by-jumps";
/// On any function: it calls a private function.
inline constexpr llvm::StringLiteral HasCalls = "weft-calls-private";

/// The callee of \p MI, if it is a call of a function with \p Attribute.
inline const llvm::Function *calleeWith(const llvm::MachineInstr &MI,
                                        llvm::StringRef Attribute) {
  const llvm::Function *F = directCallee(MI);
  return F && F->hasFnAttribute(Attribute) ? F : nullptr;
}

/// The calls and returns of \p MF that are to become jumps.
inline llvm::SmallVector<llvm::MachineInstr *>
findByJumps(llvm::MachineFunction &MF) {
  llvm::SmallVector<llvm::MachineInstr *> Found;
  bool ReturnsByJump = MF.getFunction().hasFnAttribute(ByJumps);
  if (!ReturnsByJump && !MF.getFunction().hasFnAttribute(HasCalls))
    return Found;
  for (llvm::MachineBasicBlock &MBB : MF)
    for (llvm::MachineInstr &MI : MBB)
      if (calleeWith(MI, ByJumps) ||
          (ReturnsByJump && MI.isReturn() && !MI.isCall()))
        Found.push_back(&MI);
  return Found;
}

} // namespace weft::convention

#endif // WEFT_LLVM_PASS_CODEGEN_PRIVATECONVENTION_H
