//===- KnownFunctions.h - What libraries' functions do --------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_CLANG_BUILTINS_CHECKS_KNOWNFUNCTIONS_H
#define WEFT_CLANG_BUILTINS_CHECKS_KNOWNFUNCTIONS_H

#include "llvm/ADT/ArrayRef.h"
#include "llvm/ADT/StringRef.h"

namespace clang {
class CXXRecordDecl;
class FunctionDecl;
} // namespace clang

namespace weft {

enum class Behaviour : uint8_t {
  /// Its body must tell.
  Unknown,
  /// It runs none of the program's code.
  Leaf,
  /// It may let any other fiber run.
  Switches,
  /// It suspends a producer, and returns control to its own consumer.
  Yields,
  /// It runs, makes or unwinds another fiber, which comes straight back. That
  /// suspends the caller only if that fiber's code suspends in its turn.
  Visits
};

/// Knows Weft's interfaces, Boost's under -fweft-boost, the C and C++
/// libraries, and what an attribute or a module's interface says can suspend.
Behaviour behaviourOf(const clang::FunctionDecl &F);

/// An importer of a module may never see the body of \p F, so this marks its
/// declarations with \p Does. To the optimiser each such mark says can-suspend.
void exportBehaviour(const clang::FunctionDecl &F, Behaviour Does);

/// Whether \p F belongs to Weft or Boost, and is meant for users to call.
bool isPublicInterface(const clang::FunctionDecl &F);

/// Whether \p Class is a range whose constructor takes a producer.
bool isGenerator(const clang::CXXRecordDecl *Class);

bool isStdClass(const clang::CXXRecordDecl *Class,
                llvm::ArrayRef<llvm::StringRef> Names);

/// Empty for an operator or a special member.
llvm::StringRef plainNameOf(const clang::FunctionDecl &F);

} // namespace weft

#endif // WEFT_CLANG_BUILTINS_CHECKS_KNOWNFUNCTIONS_H
