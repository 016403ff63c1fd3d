//===- Linkage.h - Whether a body is the one that will run ----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_ANALYSIS_LINKAGE_H
#define WEFT_LLVM_PASS_ANALYSIS_LINKAGE_H

#include "llvm/IR/Module.h"

namespace weft {

/// Whether \p M may become part of a shared library.
inline bool isForLibrary(const llvm::Module &M) {
  return M.getPICLevel() != llvm::PICLevel::NotPIC &&
         M.getPIELevel() == llvm::PIELevel::Default;
}

/// Whether the loader may bind calls of \p Symbol to another library. LLVM
/// optimises as if it could not, but a call that it leaves does get there.
inline bool isPreemptible(const llvm::GlobalValue &Symbol) {
  return !Symbol.isDSOLocal() &&
         Symbol.getParent()->getPICLevel() != llvm::PICLevel::NotPIC;
}

/// Whether a call of \p Symbol may do something else than its body here does.
/// If not, that body may be inlined or copied.
inline bool isReplaceable(const llvm::GlobalValue &Symbol) {
  bool IsSameEverywhere = Symbol.hasLinkOnceODRLinkage() ||
                          Symbol.hasWeakODRLinkage() ||
                          Symbol.hasAvailableExternallyLinkage();
  return Symbol.isDeclaration() || Symbol.isInterposable() ||
         (isPreemptible(Symbol) && !IsSameEverywhere);
}

/// For a remark about a definition that isReplaceable().
inline llvm::StringRef whyReplaceable(const llvm::GlobalValue &Symbol) {
  return Symbol.isInterposable()
             ? "another definition may replace it"
             : "another library may replace it, unless it is hidden or built "
               "with -fno-semantic-interposition";
}

/// Whether a call of \p Symbol runs this very body, so that what it does not do
/// proves something. Another copy of an inline function has the same source,
/// but may have been built with other options.
inline bool isFinal(const llvm::GlobalValue &Symbol) {
  return Symbol.hasExactDefinition() && !isPreemptible(Symbol);
}

} // namespace weft

#endif // WEFT_LLVM_PASS_ANALYSIS_LINKAGE_H
