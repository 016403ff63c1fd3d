//===- Remarks.h - What the passes' remarks share -------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Every remark goes through remark(), which prints it at the user's line, and
/// once, however often the optimiser has copied the code.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_REMARKS_H
#define WEFT_LLVM_PASS_REMARKS_H

#include "llvm/Analysis/OptimizationRemarkEmitter.h"
#include "llvm/IR/Function.h"

namespace weft {

using Remark = llvm::DiagnosticInfoOptimizationBase;

/// For -Rpass=weft, -Rpass-missed=weft and -Rpass-analysis=weft.
enum class RemarkKind : uint8_t { Passed, Missed, Analysis };

/// The code that a remark is about.
struct RemarkSite {
  const llvm::BasicBlock *Block;
  /// Null for a whole function, and without debug information.
  const llvm::DILocation *Location;
  /// The remark describes the function. It is dropped if that is a library's,
  /// which the user cannot change.
  bool IsAboutFunction = false;

  static RemarkSite at(const llvm::Instruction &I) {
    return {I.getParent(), I.getDebugLoc()};
  }
  static RemarkSite about(const llvm::Function &F) {
    return {&F.getEntryBlock(), nullptr, true};
  }
  /// About the function of \p I, for a reason that lies in \p I.
  static RemarkSite aboutFunctionAt(const llvm::Instruction &I) {
    return {I.getParent(), I.getDebugLoc(), true};
  }

  /// The sites in the user's code that stand for this one. Code of a library is
  /// reported where it was inlined, or else wherever its function is used.
  llvm::SmallVector<RemarkSite, 1> inUserCode() const;

  /// The same for all copies of the code, or empty if the line is unknown.
  std::string identity() const;
};

/// Whether \p F comes from a header of Weft, Boost or the system, or from
/// the compiler.
bool isLibrary(const llvm::Function &F);

bool wantsRemarks(const llvm::LLVMContext &Context);

/// Calls \p Write only if remarks are wanted.
void remark(RemarkKind Kind, llvm::StringRef Name, RemarkSite Site,
            llvm::function_ref<void(Remark &)> Write);

/// A remark for -Rpass=weft: the name of \p F, and then \p What.
void reportChange(const llvm::Function &F, llvm::StringRef Name,
                  llvm::StringRef What);

/// A remark argument that names \p F as its author spelled it.
Remark::Argument nameOf(llvm::StringRef Key, const llvm::Function &F);

/// The key of a number in which copies may differ and still be one remark.
inline constexpr llvm::StringLiteral LiveValuesKey = "LiveValues";

} // namespace weft

#endif // WEFT_LLVM_PASS_REMARKS_H
