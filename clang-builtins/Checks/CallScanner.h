//===- CallScanner.h - The calls that a function makes --------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_CLANG_BUILTINS_CHECKS_CALLSCANNER_H
#define WEFT_CLANG_BUILTINS_CHECKS_CALLSCANNER_H

#include "Checks/LockGuards.h"
#include "clang/Basic/SourceLocation.h"
#include "llvm/ADT/SmallVector.h"

namespace clang {
class ASTContext;
class Expr;
class FunctionDecl;
} // namespace clang

namespace weft {

struct Call {
  /// Null if the callee is not known. An indirect call is listed so, and once
  /// more for each function that it is seen to be able to reach.
  const clang::FunctionDecl *Callee;
  clang::SourceLocation Where;
  /// The innermost guard that holds a thread mutex during the call.
  LockGuard Guard;
  /// The expression that makes the call, or the variable that it destroys, as
  /// the function's CFG knows it.
  const void *Site = nullptr;
  /// The callee runs on a generator's fiber, whose own yields come back here.
  bool IsProducer = false;
  /// Its statement is marked [[clang::suppress]].
  bool IsExempt = false;
};

struct Scan {
  /// In source order, implicit ones included.
  llvm::SmallVector<Call, 4> Calls;
  /// The call operators of the lambdas that are written there.
  llvm::SmallVector<const clang::FunctionDecl *, 0> Lambdas;
};

Scan scanFunction(const clang::FunctionDecl &Definition);
/// \p Initializer may be null.
Scan scanInitializer(const clang::Expr *Initializer,
                     clang::ASTContext &Context);

} // namespace weft

#endif // WEFT_CLANG_BUILTINS_CHECKS_CALLSCANNER_H
