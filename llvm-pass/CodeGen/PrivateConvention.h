//===- PrivateConvention.h - The convention of functions that suspend -----===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// A private function is one that only this module calls, and only
/// directly. It passes arguments and results as usual, but leaves its caller to
/// save what is live, as a switch does. A compact fiber's step has the same
/// convention, since its only caller is the runtime's assembly.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_CODEGEN_PRIVATECONVENTION_H
#define WEFT_LLVM_PASS_CODEGEN_PRIVATECONVENTION_H

#include "CodeGen/MachineUtils.h"
#include "llvm/IR/Function.h"
#include "llvm/Target/TargetMachine.h"

namespace weft::convention {

/// It preserves no register but the frame pointer and, if a caller may have
/// one, the base pointer.
inline constexpr llvm::StringLiteral Private = "weft-private";
/// It is entered and left by jumps, which the return predictor does not see.
/// That changes no ABI, so a function that is not private may have it too.
inline constexpr llvm::StringLiteral ByJumps = "weft-by-jumps";
/// On any function: it calls one that has either of those.
inline constexpr llvm::StringLiteral HasCalls = "weft-calls-private";
/// It is entered by a call, and left by a jump if the target's signal register
/// is not zero. A marker before each return sets that register.
inline constexpr llvm::StringLiteral MayJumpBack = "weft-may-jump-back";

/// Each call of it is in this module, and none is a tail call.
inline constexpr llvm::StringLiteral OnlyLocalCallers = "weft-local-callers";

/// The texts of those markers, which are inline assembly.
namespace marker {
inline constexpr llvm::StringLiteral Return = "/* weft: return */";
inline constexpr llvm::StringLiteral Jump = "/* weft: jump back */";
inline constexpr llvm::StringLiteral Either = "/* weft: return or jump back */";
} // namespace marker

/// The jumps take a scratch register after allocation. Under -enable-ipra, a
/// caller keeps values in any that its callee had not used by then.
inline bool mayClobberLate(const llvm::TargetMachine &TM) {
  return !TM.Options.EnableIPRA;
}

/// The marker that holds for \p Return. Paths with different ones may share an
/// epilogue, and then only the register tells.
inline llvm::StringRef markerOf(const llvm::MachineInstr &Return) {
  for (const llvm::MachineInstr *MI = &Return; MI; MI = MI->getPrevNode())
    if (MI->isInlineAsm())
      if (llvm::StringRef Text = MI->getOperand(0).getSymbolName();
          llvm::is_contained({marker::Return, marker::Jump, marker::Either},
                             Text))
        return Text;
  return marker::Either;
}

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
  const llvm::Function &F = MF.getFunction();
  bool AlwaysJumps = F.hasFnAttribute(ByJumps);
  bool MayJump = F.hasFnAttribute(MayJumpBack);
  bool CallsByJump = F.hasFnAttribute(HasCalls);
  if (!AlwaysJumps && !MayJump && !CallsByJump)
    return Found;
  for (llvm::MachineBasicBlock &MBB : MF)
    for (llvm::MachineInstr &MI : MBB) {
      if (MI.isCall()
              ? CallsByJump && !MI.isReturn() && calleeWith(MI, ByJumps)
              : MI.isReturn() && (AlwaysJumps ||
                                  (MayJump && markerOf(MI) != marker::Return)))
        Found.push_back(&MI);
    }
  return Found;
}

} // namespace weft::convention

#endif // WEFT_LLVM_PASS_CODEGEN_PRIVATECONVENTION_H
