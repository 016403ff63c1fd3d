//===- SuspendChecks.cpp - Diagnose forbidden suspensions -----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs at the end of the translation unit, when all templates have been
/// instantiated, and before code or a module interface is written.
///
//===----------------------------------------------------------------------===//

#include "Checks/SuspendChecks.h"
#include "Attributes.h"
#include "Checks/HeldLocks.h"
#include "Checks/LockOperations.h"
#include "Checks/Reporter.h"
#include "Checks/SuspendGraph.h"
#include "SwitchABI.h"
#include "clang/AST/ASTConsumer.h"
#include "clang/AST/ASTContext.h"
#include "clang/AST/ASTMutationListener.h"
#include "clang/AST/Attr.h"
#include "clang/AST/DeclCXX.h"
#include "clang/Basic/Module.h"
#include "clang/Basic/SourceManager.h"
#include "llvm/ADT/SetVector.h"

using namespace clang;
using namespace weft;

bool WarningOptions::apply(StringRef Flag) {
  bool IsOn = !Flag.consume_front("no-");
  bool IsAboutError = Flag.consume_front("error=");
  for (Warning *W : {&Lock, &Unproved}) {
    if (Flag != W->Name)
      continue;
    if (IsAboutError)
      W->IsError = IsOn;
    if (IsOn || !IsAboutError)
      W->IsEnabled = IsOn;
    return true;
  }
  return false;
}

namespace {

class SuspendChecks final : public ASTConsumer, public ASTMutationListener {
public:
  explicit SuspendChecks(const WarningOptions &Options) : Options(Options) {}

  bool HandleTopLevelDecl(DeclGroupRef Group) override {
    for (const Decl *D : Group)
      collect(*D);
    return true;
  }
  void HandleInlineFunctionDefinition(FunctionDecl *F) override { collect(*F); }
  void HandleTagDeclDefinition(TagDecl *Tag) override;
  // What a precompiled header or a module defines was checked there.
  void HandleInterestingDecl(DeclGroupRef) override {}
  void HandleTranslationUnit(ASTContext &Context) override;

  // A consumer is not told of a generic lambda whose result type was needed in
  // an unevaluated operand, as in a concept. A listener is told of every body.
  ASTMutationListener *GetASTMutationListener() override { return this; }
  void FunctionDefinitionInstantiated(const FunctionDecl *F) override {
    collect(*F);
  }
  void CompletedImplicitDefinition(const FunctionDecl *F) override {
    if (!F->isImplicit())
      collect(*F);
  }
  void VariableDefinitionInstantiated(const VarDecl *V) override {
    Variables.push_back(V);
  }

private:
  void collect(const Decl &D);

  WarningOptions Options;
  llvm::SetVector<const FunctionDecl *> Functions;
  std::vector<const FieldDecl *> Fields;
  std::vector<const VarDecl *> Variables;
};

} // namespace

void SuspendChecks::collect(const Decl &D) {
  const auto *F = dyn_cast<FunctionDecl>(&D);
  if (F && hasAnnotation(*F, annotation::NoSuspend))
    Functions.insert(F);
  if (D.getASTContext().getSourceManager().isInSystemHeader(D.getLocation()))
    return;
  if (F)
    Functions.insert(F);
  else if (isa<NamespaceDecl, LinkageSpecDecl, ExportDecl>(D))
    for (const Decl *Inner : cast<DeclContext>(D).noload_decls())
      collect(*Inner);
  else if (const auto *V = dyn_cast<VarDecl>(&D); V && !V->isTemplated())
    Functions.insert_range(
        scanInitializer(V->getInit(), D.getASTContext()).Lambdas);
  else if (const auto *Field = dyn_cast<FieldDecl>(&D);
           Field && !D.isTemplated())
    Fields.push_back(Field);
}

/// A defaulted function gets its body later, and with no notice to consumers.
void SuspendChecks::HandleTagDeclDefinition(TagDecl *Tag) {
  if (Tag->getASTContext().getSourceManager().isInSystemHeader(
          Tag->getLocation()))
    return;
  for (const Decl *Member : Tag->noload_decls())
    if (isa<CXXMethodDecl, FieldDecl>(Member))
      collect(*Member);
}

void SuspendChecks::HandleTranslationUnit(ASTContext &Context) {
  DiagnosticsEngine &Diags = Context.getDiagnostics();
  if (Diags.hasUncompilableErrorOccurred())
    return;
  // Neither -w nor -Werror applies by itself to a diagnostic that has no group.
  if (Diags.getIgnoreAllWarnings())
    Options.Lock.IsEnabled = Options.Unproved.IsEnabled = false;
  const Module *Unit = Context.getCurrentNamedModule();
  bool IsInterface = Unit && Unit->isInterfaceOrPartition();

  for (const VarDecl *V : Variables)
    collect(V->getDefinition() ? *V->getDefinition() : *V);
  for (const FieldDecl *Field : Fields)
    Functions.insert_range(
        scanInitializer(Field->getInClassInitializer(), Context).Lambdas);

  // Only the calls that a check asks about are followed.
  std::vector<std::pair<const FunctionDecl *, Scan>> Checked;
  std::vector<const FunctionDecl *> Exported;
  std::vector<const FunctionDecl *> Roots;
  LockOperations Locks;
  for (size_t I = 0; I != Functions.size(); ++I) {
    const FunctionDecl *F = Functions[I];
    if (!F->doesThisDeclarationHaveABody() || F->isTemplated())
      continue;
    Scan Body = scanFunction(*F);
    Functions.insert_range(Body.Lambdas);
    if (IsInterface && !F->isInlined() && !F->isTemplateInstantiation())
      Exported.push_back(F);
    if (!hasAnnotation(*F, annotation::NoSuspend) &&
        (!Options.Lock.IsEnabled || F->hasAttr<SuppressAttr>() ||
         (Locks.ofEntry(*F).empty() && none_of(Body.Calls, [&](const Call &C) {
            return C.Guard || Locks.mayUseLocks(C.Callee);
          }))))
      continue;
    for (const Call &C : Body.Calls)
      Roots.push_back(C.Callee);
    Checked.emplace_back(F, std::move(Body));
  }
  llvm::append_range(Roots, Exported);

  SuspendGraph Graph(Roots);
  Reporter Report(Diags, Graph, Options);
  for (auto &[F, Body] : Checked)
    if (hasAnnotation(*F, annotation::NoSuspend)) {
      Report.checkNoSuspend(*F, Body.Calls);
    } else if (any_of(Body.Calls,
                      [&](const Call &C) { return Graph.canSuspend(C); })) {
      findHeldLocks(*F, Body.Calls, Locks);
      Report.checkLocks(Body.Calls);
    }
  for (const FunctionDecl *F : Exported)
    if (Behaviour Does = Graph.worstSwitch(F); Does != Behaviour::Unknown)
      exportBehaviour(*F, Does);
}

std::unique_ptr<ASTConsumer>
weft::createSuspendChecks(const WarningOptions &Options) {
  return std::make_unique<SuspendChecks>(Options);
}
