//===- Builtin.h - __builtin_fiber_resume_with ----------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_CLANG_BUILTINS_BUILTIN_H
#define WEFT_CLANG_BUILTINS_BUILTIN_H

#include <memory>

namespace clang {
class ASTConsumer;
class CompilerInstance;
} // namespace clang

namespace weft {

/// Adds the builtin to the table of \p CI, and returns a consumer that declares
/// it before parsing starts.
std::unique_ptr<clang::ASTConsumer> addBuiltin(clang::CompilerInstance &CI);

} // namespace weft

#endif // WEFT_CLANG_BUILTINS_BUILTIN_H
