//===- Reporter.cpp - The checks' diagnostics -----------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Checks/Reporter.h"
#include "Attributes.h"
#include "Checks/KnownFunctions.h"
#include "SwitchABI.h"
#include "clang/AST/Decl.h"
#include "llvm/ADT/DenseSet.h"

using namespace clang;
using namespace weft;

/// A longer chain loses its middle.
static constexpr size_t MaxNotes = 64;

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
    if (Chain[I]->IsProducer)
      report(DiagnosticsEngine::Note, Chain[I]->Where,
             "%q0 runs the producer %q1 here")
          << Chain[I - 1]->Callee << Chain[I]->Callee;
    else if (Chain[I]->Callee)
      report(DiagnosticsEngine::Note, Chain[I]->Where, "%q0 calls %q1 here")
          << Chain[I - 1]->Callee << Chain[I]->Callee;
    else
      report(DiagnosticsEngine::Note, Chain[I]->Where,
             "%q0 makes an indirect call here")
          << Chain[I - 1]->Callee;
  }

  const FunctionDecl *Last = Chain.back()->Callee;
  if (Last && hasAnnotation(*Last, annotation::CanSuspend) &&
      behaviourOf(*Last) != Behaviour::Visits)
    report(DiagnosticsEngine::Note, Last->getLocation(),
           "%q0 is declared to be able to suspend")
        << Last;
  else if (Last && Graph.canSuspend(*Chain.back()))
    report(DiagnosticsEngine::Note, Chain.back()->Where, "%q0 switches fibers")
        << Last;
  else if (Last && (behaviourOf(*Last) == Behaviour::Visits ||
                    isPublicInterface(*Last)))
    report(DiagnosticsEngine::Note, Chain.back()->Where,
           "%q0 may run code of your own, which is not in sight")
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
  llvm::DenseSet<std::pair<SourceLocation, const FunctionDecl *>> Reported;
  for (const Call &C : Calls) {
    if (C.IsExempt || !Reported.insert({C.Where, C.Callee}).second)
      continue;
    if (Graph.canSuspend(C))
      report(DiagnosticsEngine::Error, C.Where,
             "%q0 is declared [[weft::no_suspend]] but can suspend through %q1")
          << &F << C.Callee;
    else if (!Options.Unproved.IsEnabled || Graph.cannotSuspend(C))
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
  llvm::DenseSet<std::pair<SourceLocation, const FunctionDecl *>> Reported;
  for (const Call &C : Calls) {
    if (!C.Guard || C.IsExempt || !Graph.canSuspend(C) ||
        !Reported.insert({C.Where, C.Callee}).second)
      continue;
    warn(Options.Lock, C.Where,
         "%q0 can suspend while %select{%2 holds a thread mutex|the thread "
         "mutex %2 is locked|"
         "%2 runs it|%2 is being initialised}1; another fiber of this "
         "thread that %select{locks it|locks it|gets there|gets there}1 will "
         "deadlock")
        << C.Callee << static_cast<unsigned>(C.Guard.What) << C.Guard.Name;
    report(DiagnosticsEngine::Note, C.Guard.Where,
           "%select{the mutex is locked|the mutex is locked|others wait|others "
           "wait}0 here; if this is safe, mark the "
           "%select{guard or the call|call|call|variable}0 [[clang::suppress]]")
        << static_cast<unsigned>(C.Guard.What);
    noteChain(C);
  }
}
