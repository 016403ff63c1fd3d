//===- Plugin.cpp - Weft's part of the Clang front end --------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Attributes.h"
#include "Builtin.h"
#include "Checks/SuspendChecks.h"
#include "clang/Frontend/CompilerInstance.h"
#include "clang/Frontend/FrontendPluginRegistry.h"
#include "clang/Frontend/MultiplexConsumer.h"

using namespace clang;

namespace {

class WeftAction final : public PluginASTAction {
public:
  bool ParseArgs(const CompilerInstance &CI,
                 const std::vector<std::string> &Args) override {
    DiagnosticsEngine &Diags = CI.getDiagnostics();
    for (const std::string &Arg : Args)
      if (!Warnings.apply(Arg))
        Diags.Report(
            Diags.getCustomDiagID(DiagnosticsEngine::Error,
                                  "unknown argument '%0' for Weft's plugin"))
            << Arg;
    return true;
  }

  ActionType getActionType() override { return AddBeforeMainAction; }

protected:
  std::unique_ptr<ASTConsumer> CreateASTConsumer(CompilerInstance &CI,
                                                 StringRef) override {
    weft::allowAttributesOnLambdas(CI.getPreprocessor());
    std::vector<std::unique_ptr<ASTConsumer>> Consumers;
    Consumers.push_back(weft::addBuiltin(CI));
    Consumers.push_back(weft::createSuspendChecks(Warnings));
    return std::make_unique<MultiplexConsumer>(std::move(Consumers));
  }

private:
  weft::WarningOptions Warnings;
};

} // namespace

static const FrontendPluginRegistry::Add<WeftAction>
    Registration("weft", "compiler-made fiber switches");
