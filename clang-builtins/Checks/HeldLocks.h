//===- HeldLocks.h - Which calls may hold a thread mutex ------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_CLANG_BUILTINS_CHECKS_HELDLOCKS_H
#define WEFT_CLANG_BUILTINS_CHECKS_HELDLOCKS_H

#include "Checks/CallScanner.h"

namespace weft {

class LockOperations;

/// Gives a guard to each of \p Calls, those of \p Definition, that has none but
/// can be reached with a thread mutex locked.
void findHeldLocks(const clang::FunctionDecl &Definition,
                   llvm::MutableArrayRef<Call> Calls,
                   LockOperations &Operations);

} // namespace weft

#endif // WEFT_CLANG_BUILTINS_CHECKS_HELDLOCKS_H
