//===- LockGuards.h - What holds a thread mutex ---------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_CLANG_BUILTINS_CHECKS_LOCKGUARDS_H
#define WEFT_CLANG_BUILTINS_CHECKS_LOCKGUARDS_H

#include "clang/AST/TypeBase.h"
#include "clang/Basic/SourceLocation.h"

namespace clang {
class CXXRecordDecl;
class Expr;
class NamedDecl;
class ValueDecl;
} // namespace clang

namespace weft {

/// What makes another fiber of this thread wait for ever.
struct LockGuard {
  enum Kind : uint8_t {
    /// An object that is, or contains, a guard of a thread mutex.
    Object,
    Mutex,
    /// std::call_once or its like.
    Once,
    /// The initialisation of a static local.
    Static
  };

  /// The object, or its class if it has no name.
  const clang::NamedDecl *Name = nullptr;
  clang::SourceLocation Where;
  Kind What = Object;

  explicit operator bool() const { return Name; }
};

bool isStdMutex(const clang::CXXRecordDecl *Class);

/// A local variable, parameter or field, if it is or contains a std::lock_guard
/// or std::scoped_lock of a thread mutex, and is not marked
/// [[clang::suppress]]. A variable that is itself one is left to HeldLocks.
LockGuard asGuard(const clang::ValueDecl &Object);
/// The same for an object that has no declaration, such as a base.
LockGuard asGuard(clang::QualType Type, clang::SourceLocation Where);

/// A temporary guard that \p E makes and that outlives it.
LockGuard findTemporaryGuard(const clang::Expr &E);

} // namespace weft

#endif // WEFT_CLANG_BUILTINS_CHECKS_LOCKGUARDS_H
