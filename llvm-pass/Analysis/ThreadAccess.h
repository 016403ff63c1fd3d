//===- ThreadAccess.h - How -fweft-migrate marks what it hides ------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// To LLVM, the address of a thread-local variable, &errno and pthread_self()
/// are constants within a function. Under -fweft-migrate they change at any
/// call that may suspend.
///
/// Repairing that afterwards is impossible: an address that the optimiser has
/// shared looks like one that the program kept on purpose. So HideThread makes
/// each the result of a call that reads inaccessible memory, which every opaque
/// call may write. That IR is correct as it stands, also through code
/// generation. After inlining, RevealThread undoes it where nothing may
/// suspend.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_ANALYSIS_THREADACCESS_H
#define WEFT_LLVM_PASS_ANALYSIS_THREADACCESS_H

#include "llvm/ADT/StringRef.h"

namespace weft::attribute {

/// On a function that does nothing but return a thread-local address.
inline constexpr llvm::StringLiteral Accessor = "weft-thread-accessor";
/// On a declaration with no arguments that claimed to touch no memory, such as
/// pthread_self(). It returns a constant, or something that depends on the
/// thread.
inline constexpr llvm::StringLiteral PerThread = "weft-per-thread";

} // namespace weft::attribute

#endif // WEFT_LLVM_PASS_ANALYSIS_THREADACCESS_H
