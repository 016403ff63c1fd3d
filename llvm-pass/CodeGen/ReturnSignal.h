//===- ReturnSignal.h - Whether a return would be mispredicted ------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_CODEGEN_RETURNSIGNAL_H
#define WEFT_LLVM_PASS_CODEGEN_RETURNSIGNAL_H

#include "llvm/ADT/ArrayRef.h"

namespace llvm {
class AllocaInst;
class CallBase;
class CallInst;
class Function;
class IRBuilderBase;
class ReturnInst;
class Value;
} // namespace llvm

namespace weft {

class SwitchTarget;

/// Follows a word through a function, which is zero until the return predictor
/// is known to be wrong, and puts it in the target's signal register at each
/// return. It is only ever a hint: either way of returning is correct.
class ReturnSignal {
public:
  enum Source : uint8_t {
    Always,
    /// The callee has left its own word in the register.
    FromCallee,
    /// Each fiber notes its return address before it suspends. If that is still
    /// there afterwards, then the resumer came the same way or through no
    /// frame, and the predictor is right for this return and perhaps for those
    /// above.
    IfResumerDiffers
  };
  struct Site {
    llvm::CallBase *Call;
    Source From;
  };

  ReturnSignal(llvm::Function &F, const SwitchTarget &Target)
      : F(F), Target(Target) {}

  /// Returns false, having changed nothing of note, if that would spoil one of
  /// \p TailCalls.
  bool insert(llvm::ArrayRef<Site> Sites,
              llvm::ArrayRef<llvm::CallInst *> TailCalls);

private:
  llvm::Value *createWord(Site S, llvm::IRBuilderBase &After) const;
  void mark(llvm::ReturnInst &Return, llvm::AllocaInst &Word) const;

  llvm::Function &F;
  const SwitchTarget &Target;
};

} // namespace weft

#endif // WEFT_LLVM_PASS_CODEGEN_RETURNSIGNAL_H
