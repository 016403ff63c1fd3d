//===- Injection.h - May an injected function run before the jump? --------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_ANALYSIS_INJECTION_H
#define WEFT_LLVM_PASS_ANALYSIS_INJECTION_H

#include "llvm/ADT/SmallPtrSet.h"
#include "llvm/ADT/StringRef.h"
#include <optional>

namespace llvm {
class AAResults;
class CallBase;
class Function;
} // namespace llvm

namespace weft {

/// How an injected function could tell that it runs before the jump.
struct Observation {
  llvm::StringRef What;
  const llvm::Function *Callee = nullptr;
};

/// If there is none, \p Fn can be inlined ahead of a switch, where it takes no
/// stack: the suspending fiber's was not sized for it.
std::optional<Observation> findObservation(const llvm::Function &Fn,
                                           llvm::AAResults &AA);

/// The switches of \p F after which it neither returns nor switches again. Such
/// a switch may inject a function that frees the stack. Instrumentation may
/// stand between it and its `unreachable`.
llvm::SmallPtrSet<llvm::CallBase *, 2> findLastSwitches(llvm::Function &F);

} // namespace weft

#endif // WEFT_LLVM_PASS_ANALYSIS_INJECTION_H
