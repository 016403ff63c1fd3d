//===- Attributes.h - [[weft::can_suspend]] and [[weft::no_suspend]] ------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_CLANG_BUILTINS_ATTRIBUTES_H
#define WEFT_CLANG_BUILTINS_ATTRIBUTES_H

#include "llvm/ADT/StringRef.h"

namespace clang {
class FunctionDecl;
class Preprocessor;
} // namespace clang

namespace weft {

/// Whether any declaration of \p F has the attribute that is stored as
/// \p Annotation, or one that implies it.
bool hasAnnotation(const clang::FunctionDecl &F, llvm::StringRef Annotation);

/// Before C++23 a lambda has no standard place for its function's attributes.
/// This keeps Clang from warning when ours stand in that of C++23.
void allowAttributesOnLambdas(clang::Preprocessor &PP);

} // namespace weft

#endif // WEFT_CLANG_BUILTINS_ATTRIBUTES_H
