//===- Attributes.cpp - [[weft::can_suspend]] and [[weft::no_suspend]] ----===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// They are stored as annotations, which redeclarations, instantiations,
/// precompiled headers and modules carry along, and CodeGen hands to the
/// passes.
///
//===----------------------------------------------------------------------===//

#include "Attributes.h"
#include "SwitchABI.h"
#include "clang/AST/Attr.h"
#include "clang/Basic/DiagnosticParse.h"
#include "clang/Lex/Preprocessor.h"
#include "clang/Sema/ParsedAttr.h"
#include "clang/Sema/Sema.h"

using namespace clang;
using namespace weft;

bool weft::hasAnnotation(const FunctionDecl &F, StringRef Annotation) {
  // Callers of a virtual function rely on its promise, so it binds overriders.
  if (const auto *Method = dyn_cast<CXXMethodDecl>(&F);
      Method && Annotation == annotation::NoSuspend)
    for (const CXXMethodDecl *Base :
         Method->getCanonicalDecl()->overridden_methods())
      if (hasAnnotation(*Base, Annotation))
        return true;
  if (Annotation == annotation::CanSuspend &&
      hasAnnotation(F, annotation::UsuallySuspends))
    return true;
  return any_of(F.redecls(), [&](const FunctionDecl *Declaration) {
    return any_of(Declaration->specific_attrs<AnnotateAttr>(),
                  [&](const AnnotateAttr *A) {
                    return A->getAnnotation() == Annotation;
                  });
  });
}

void weft::allowAttributesOnLambdas(Preprocessor &PP) {
  if (!PP.getLangOpts().CPlusPlus11 || PP.getLangOpts().CPlusPlus23)
    return;
  // The parser warns at the first bracket, before it has read any attribute.
  PP.setTokenWatcher([&PP, MayFollowCaptures = false](const Token &T) mutable {
    SourceLocation Where = T.getLocation();
    if (std::exchange(MayFollowCaptures,
                      T.isOneOf(tok::r_square, tok::greater)) &&
        T.is(tok::l_square) && Where.isFileID()) {
      auto [File, Offset] = PP.getSourceManager().getDecomposedLoc(Where);
      if (!PP.getSourceManager().getBufferData(File).substr(Offset).starts_with(
              "[[weft::"))
        return;
      DiagnosticsEngine &Diags = PP.getDiagnostics();
      Diags.pushMappings(Where);
      Diags.setSeverity(diag::ext_decl_attrs_on_lambda, diag::Severity::Ignored,
                        Where);
      Diags.popMappings(Where.getLocWithOffset(1));
    }
  });
}

namespace {

template <const llvm::StringLiteral &Name>
class SuspendAttribute final : public ParsedAttrInfo {
  static constexpr const char *Scoped = Name.data();
  // __has_cpp_attribute asks a plugin about the name without its scope.
  static constexpr const char *Unscoped = Scoped + sizeof("weft:");
  static constexpr Spelling Names[] = {{ParsedAttr::AS_CXX11, Scoped},
                                       {ParsedAttr::AS_C23, Scoped},
                                       {ParsedAttr::AS_CXX11, Unscoped},
                                       {ParsedAttr::AS_C23, Unscoped}};

public:
  SuspendAttribute() { Spellings = Names; }

  bool diagAppertainsToDecl(Sema &S, const ParsedAttr &Attr,
                            const Decl *D) const override {
    if (isa<FunctionDecl>(D))
      return true;
    S.Diag(Attr.getLoc(),
           S.Diags.getCustomDiagID(DiagnosticsEngine::Error,
                                   "[[%0]] applies only to functions"))
        << Name;
    return false;
  }

  AttrHandling handleDeclAttribute(Sema &S, Decl *D,
                                   const ParsedAttr &Attr) const override {
    if (!Attr.hasScope()) {
      S.Diag(Attr.getLoc(),
             S.Diags.getCustomDiagID(DiagnosticsEngine::Error,
                                     "this attribute is spelled [[%0]]"))
          << Name;
      return AttributeNotApplied;
    }
    D->addAttr(
        AnnotateAttr::Create(S.Context, Name, nullptr, 0, Attr.getRange()));
    return AttributeApplied;
  }
};

} // namespace

static const ParsedAttrInfoRegistry::Add<
    SuspendAttribute<annotation::CanSuspend>>
    CanSuspend("weft-can-suspend", "a function that may switch fibers");
static const ParsedAttrInfoRegistry::Add<
    SuspendAttribute<annotation::UsuallySuspends>>
    UsuallySuspends("weft-usually-suspends",
                    "a function that switches fibers on most calls");
static const ParsedAttrInfoRegistry::Add<
    SuspendAttribute<annotation::NoSuspend>>
    NoSuspend("weft-no-suspend", "a function that never switches fibers");
