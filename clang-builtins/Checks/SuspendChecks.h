//===- SuspendChecks.h - Diagnose forbidden suspensions -------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_CLANG_BUILTINS_CHECKS_SUSPENDCHECKS_H
#define WEFT_CLANG_BUILTINS_CHECKS_SUSPENDCHECKS_H

#include "llvm/ADT/StringRef.h"
#include <memory>
#include <optional>

namespace clang {
class ASTConsumer;
} // namespace clang

namespace weft {

/// A plugin cannot add a warning group, so the driver hands us our -W flags.
struct WarningOptions {
  struct Warning {
    llvm::StringRef Name;
    bool IsEnabled;
    /// If set, overrides -Werror.
    std::optional<bool> IsError;
  };
  Warning Lock = {"weft-lock", true, std::nullopt};
  Warning Unproved = {"weft-unproved", false, std::nullopt};

  /// Applies "[no-][error=]name". Returns false if there is no such warning.
  bool apply(llvm::StringRef Flag);
};

/// The consumer also records in a module's interface what can suspend.
std::unique_ptr<clang::ASTConsumer>
createSuspendChecks(const WarningOptions &Options);

} // namespace weft

#endif // WEFT_CLANG_BUILTINS_CHECKS_SUSPENDCHECKS_H
