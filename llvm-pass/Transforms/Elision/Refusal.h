//===- Refusal.h - Why a fiber is not elided ------------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_ELISION_REFUSAL_H
#define WEFT_LLVM_PASS_TRANSFORMS_ELISION_REFUSAL_H

#include "llvm/Support/Error.h"

namespace llvm {
class CallBase;
class Instruction;
} // namespace llvm

namespace weft {

class Refusal : public llvm::ErrorInfo<Refusal> {
public:
  static char ID;

  /// The user's line of \p Culprit is added to \p Reason, if it has one.
  Refusal(const llvm::Twine &Reason, const llvm::Instruction *Culprit,
          bool LeavesFunction = false);

  void log(llvm::raw_ostream &OS) const override { OS << Reason; }
  std::error_code convertToErrorCode() const override {
    return llvm::inconvertibleErrorCode();
  }

  std::string Reason;
  /// The fiber goes only to the function's caller, where it may yet be elided.
  bool LeavesFunction;
};

inline constexpr llvm::StringLiteral TooSlow =
    "its maker has taken too long to compile; raise -mllvm -weft-elide-effort";

llvm::Error refuse(const llvm::Twine &Reason,
                   const llvm::Instruction *Culprit = nullptr);

/// The callee's name in quotes, or a description if it has none.
std::string describeCallee(const llvm::CallBase &Call);

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_ELISION_REFUSAL_H
