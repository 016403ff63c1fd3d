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
#include "Checks/SuspendGraph.h"
#include "SwitchABI.h"
#include "clang/AST/ASTConsumer.h"
#include "clang/AST/ASTContext.h"
#include "clang/AST/Attr.h"
#include "clang/AST/DeclCXX.h"
#include "clang/Basic/Module.h"
#include "clang/Basic/SourceManager.h"
#include "llvm/ADT/SetVector.h"

using namespace clang;
using namespace weft;

/// A longer chain loses its middle.
static constexpr size_t MaxNotes = 64;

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

class SuspendChecks final : public ASTConsumer {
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

private:
  void collect(const Decl &D);

  WarningOptions Options;
  llvm::SetVector<const FunctionDecl *> Functions;
  std::vector<const FieldDecl *> Fields;
};

class Reporter {
public:
  Reporter(DiagnosticsEngine &Diags, const SuspendGraph &Graph,
           const WarningOptions &Options)
      : Diags(Diags), Graph(Graph), Options(Options) {}

  void checkNoSuspend(const FunctionDecl &F, ArrayRef<Call> Calls);
  void checkLocks(ArrayRef<Call> Calls);

private:
  template <unsigned N>
  DiagnosticBuilder report(DiagnosticsEngine::Level Level, SourceLocation Where,
                           const char (&Text)[N]) {
    return Diags.Report(Where, Diags.getCustomDiagID(Level, Text));
  }
  DiagnosticBuilder warn(const WarningOptions::Warning &Warning,
                         SourceLocation Where, StringRef Text);
  void noteChain(const Call &First);

  DiagnosticsEngine &Diags;
  const SuspendGraph &Graph;
  const WarningOptions &Options;
};

} // namespace

DiagnosticBuilder Reporter::warn(const WarningOptions::Warning &Warning,
                                 SourceLocation Where, StringRef Text) {
  unsigned ID = Diags.getDiagnosticIDs()->getCustomDiagID(
      {Warning.IsError.value_or(Diags.getWarningsAsErrors())
           ? diag::Severity::Error
           : diag::Severity::Warning,
       (Text + " [-W" + Warning.Name + "]").str(),
       DiagnosticIDs::CLASS_WARNING});
  return Diags.Report(Where, ID);
}

void Reporter::noteChain(const Call &First) {
  SmallVector<const Call *> Chain = {&First};
  while (const Call *Next = Graph.nextStep(Chain.back()->Callee))
    Chain.push_back(Next);

  for (size_t I = 1; I < Chain.size(); ++I) {
    if (I == MaxNotes / 2 && Chain.size() > MaxNotes) {
      report(DiagnosticsEngine::Note, {}, "(skipping %0 calls)")
          << Chain.size() - MaxNotes;
      I += Chain.size() - MaxNotes;
    }
    if (Chain[I]->Callee)
      report(DiagnosticsEngine::Note, Chain[I]->Where, "%q0 calls %q1 here")
          << Chain[I - 1]->Callee << Chain[I]->Callee;
    else
      report(DiagnosticsEngine::Note, Chain[I]->Where,
             "%q0 makes an indirect call here")
          << Chain[I - 1]->Callee;
  }

  const FunctionDecl *Last = Chain.back()->Callee;
  if (Last && hasAnnotation(*Last, annotation::CanSuspend))
    report(DiagnosticsEngine::Note, Last->getLocation(),
           "%q0 is declared to be able to suspend")
        << Last;
  else if (Last && Graph.canSuspend(Last))
    report(DiagnosticsEngine::Note, Chain.back()->Where, "%q0 switches fibers")
        << Last;
  else if (Last)
    report(DiagnosticsEngine::Note, Last->getLocation(),
           "%q0 has no visible definition; declare it [[weft::no_suspend]] if "
           "it never suspends")
        << Last;
}

void Reporter::checkNoSuspend(const FunctionDecl &F, ArrayRef<Call> Calls) {
  if (hasAnnotation(F, annotation::CanSuspend))
    report(DiagnosticsEngine::Error, F.getLocation(),
           "%q0 is declared both [[weft::no_suspend]] and [[%1]]")
        << &F
        << (hasAnnotation(F, annotation::UsuallySuspends)
                ? annotation::UsuallySuspends
                : annotation::CanSuspend);
  for (const Call &C : Calls) {
    if (Graph.canSuspend(C.Callee))
      report(DiagnosticsEngine::Error, C.Where,
             "%q0 is declared [[weft::no_suspend]] but can suspend through %q1")
          << &F << C.Callee;
    else if (!Options.Unproved.IsEnabled || Graph.cannotSuspend(C.Callee))
      continue;
    else if (C.Callee)
      warn(Options.Unproved, C.Where, "cannot prove that %q0 does not suspend")
          << C.Callee;
    else
      warn(Options.Unproved, C.Where,
           "cannot prove that an indirect call does not suspend");
    noteChain(C);
  }
}

void Reporter::checkLocks(ArrayRef<Call> Calls) {
  for (const Call &C : Calls) {
    if (!C.Guard || !Graph.canSuspend(C.Callee))
      continue;
    warn(Options.Lock, C.Where,
         "%q0 can suspend while %1 holds a thread mutex; another fiber of this "
         "thread that locks it will deadlock")
        << C.Callee << C.Guard.Name;
    report(DiagnosticsEngine::Note, C.Guard.Where,
           "the mutex is locked here; mark the guard [[clang::suppress]] if "
           "this is safe");
    noteChain(C);
  }
}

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

/// An importer may never see the body, so the declarations carry the answer.
static void exportCanSuspend(const FunctionDecl &F) {
  if (!hasAnnotation(F, annotation::CanSuspend))
    for (FunctionDecl *Declaration : F.redecls())
      Declaration->addAttr(AnnotateAttr::CreateImplicit(
          F.getASTContext(), annotation::CanSuspend, nullptr, 0));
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

  for (const FieldDecl *Field : Fields)
    Functions.insert_range(
        scanInitializer(Field->getInClassInitializer(), Context).Lambdas);

  // Only the calls that a check asks about are followed.
  std::vector<std::pair<const FunctionDecl *, Scan>> Checked;
  std::vector<const FunctionDecl *> Exported;
  std::vector<const FunctionDecl *> Roots;
  for (size_t I = 0; I != Functions.size(); ++I) {
    const FunctionDecl *F = Functions[I];
    if (!F->doesThisDeclarationHaveABody() || F->isTemplated())
      continue;
    Scan Body = scanFunction(*F);
    Functions.insert_range(Body.Lambdas);
    if (IsInterface && !F->isInlined() && !F->isTemplateInstantiation())
      Exported.push_back(F);
    if (!hasAnnotation(*F, annotation::NoSuspend))
      llvm::erase_if(Body.Calls, [&](const Call &C) {
        return !C.Guard || !Options.Lock.IsEnabled;
      });
    for (const Call &C : Body.Calls)
      Roots.push_back(C.Callee);
    Checked.emplace_back(F, std::move(Body));
  }
  llvm::append_range(Roots, Exported);

  SuspendGraph Graph(Roots);
  Reporter Report(Diags, Graph, Options);
  for (const auto &[F, Body] : Checked)
    if (hasAnnotation(*F, annotation::NoSuspend))
      Report.checkNoSuspend(*F, Body.Calls);
    else
      Report.checkLocks(Body.Calls);
  for (const FunctionDecl *F : Exported)
    if (Graph.canSuspend(F))
      exportCanSuspend(*F);
}

std::unique_ptr<ASTConsumer>
weft::createSuspendChecks(const WarningOptions &Options) {
  return std::make_unique<SuspendChecks>(Options);
}
