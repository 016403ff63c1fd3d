//===- Callables.h - What a callable object runs --------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_CLANG_BUILTINS_CHECKS_CALLABLES_H
#define WEFT_CLANG_BUILTINS_CHECKS_CALLABLES_H

#include "llvm/ADT/SmallVector.h"

namespace clang {
class Expr;
class FunctionDecl;
} // namespace clang

namespace weft {

using FunctionList = llvm::SmallVector<const clang::FunctionDecl *, 2>;

/// The functions that \p Pointer names, or that initialise the variables that
/// it names.
FunctionList targetsOfPointer(const clang::Expr &Pointer);

/// The same for a pointer, and the call operators of an object.
FunctionList targetsOfCallable(const clang::Expr &Callable);

/// The producers of the generators that \p Range, a range or an iterator, is
/// seen to be made from.
FunctionList producersOf(const clang::Expr &Range);

} // namespace weft

#endif // WEFT_CLANG_BUILTINS_CHECKS_CALLABLES_H
