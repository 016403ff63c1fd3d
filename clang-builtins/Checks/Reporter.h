//===- Reporter.h - The checks' diagnostics -------------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_CLANG_BUILTINS_CHECKS_REPORTER_H
#define WEFT_CLANG_BUILTINS_CHECKS_REPORTER_H

#include "Checks/SuspendChecks.h"
#include "Checks/SuspendGraph.h"
#include "clang/Basic/Diagnostic.h"

namespace weft {

class Reporter {
public:
  Reporter(clang::DiagnosticsEngine &Diags, const SuspendGraph &Graph,
           const WarningOptions &Options)
      : Diags(Diags), Graph(Graph), Options(Options) {}

  void checkNoSuspend(const clang::FunctionDecl &F, llvm::ArrayRef<Call> Calls);
  void checkLocks(llvm::ArrayRef<Call> Calls);

private:
  template <unsigned N>
  clang::DiagnosticBuilder report(clang::DiagnosticsEngine::Level Level,
                                  clang::SourceLocation Where,
                                  const char (&Text)[N]) {
    return Diags.Report(Where, Diags.getCustomDiagID(Level, Text));
  }
  clang::DiagnosticBuilder warn(const WarningOptions::Warning &Warning,
                                clang::SourceLocation Where,
                                llvm::StringRef Text);
  void noteChain(const Call &First);

  clang::DiagnosticsEngine &Diags;
  const SuspendGraph &Graph;
  const WarningOptions &Options;
};

} // namespace weft

#endif // WEFT_CLANG_BUILTINS_CHECKS_REPORTER_H
