//===- SuspendAnalysis.h - Which functions can suspend --------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_ANALYSIS_SUSPENDANALYSIS_H
#define WEFT_LLVM_PASS_ANALYSIS_SUSPENDANALYSIS_H

#include <cstdint>

namespace llvm {
class CallBase;
class Function;
class Module;
class Value;
} // namespace llvm

namespace weft {

/// Any opaque call may switch, so nothing may rely on Unknown meaning Cannot.
enum class Suspension : uint8_t { Can, Cannot, Unknown };

/// What markSuspension() found, or a declaration says. Call that first before
/// relying on Cannot: a link or an instrumentation pass may have come between.
Suspension suspensionOf(const llvm::Function &F);
Suspension suspensionOf(const llvm::CallBase &Call);

/// Whether \p V is a call that can suspend.
bool isSuspendingCall(const llvm::Value &V);

/// Whether a later pass will make \p F call a hook, as under -pg.
bool awaitsHooks(const llvm::Function &F);

/// Whether \p M has a switch, or a function that is known to reach one.
bool knowsOfSuspension(const llvm::Module &M);

/// Gives each function of \p M that can reach a switch the attribute
/// "can-suspend", with a remark, and each that provably cannot the attribute
/// "cannot-suspend". Earlier proofs are discarded. Takes linear time and does
/// not recurse.
void markSuspension(llvm::Module &M);

} // namespace weft

#endif // WEFT_LLVM_PASS_ANALYSIS_SUSPENDANALYSIS_H
