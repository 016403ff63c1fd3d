//===- Callables.cpp - What a callable object runs ------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Checks/Callables.h"
#include "Checks/KnownFunctions.h"
#include "clang/AST/ASTContext.h"
#include "clang/AST/DeclTemplate.h"
#include "clang/AST/ExprCXX.h"
#include "clang/Basic/SourceManager.h"
#include "llvm/ADT/SmallPtrSet.h"

using namespace clang;
using namespace weft;

FunctionList weft::targetsOfPointer(const Expr &Pointer) {
  FunctionList Found;
  SmallVector<const Stmt *> Worklist = {&Pointer};
  llvm::SmallPtrSet<const Decl *, 4> Seen;
  while (!Worklist.empty()) {
    const Stmt *S = Worklist.pop_back_val();
    if (const auto *Lambda = dyn_cast_or_null<LambdaExpr>(S)) {
      if (!Lambda->isGenericLambda())
        Found.push_back(Lambda->getCallOperator());
    } else if (const auto *Name = dyn_cast_or_null<DeclRefExpr>(S)) {
      const ValueDecl *D = Name->getDecl();
      if (const auto *F = dyn_cast<FunctionDecl>(D))
        Found.push_back(F);
      else if (isa<VarDecl>(D) && !isa<ParmVarDecl>(D) && Seen.insert(D).second)
        Worklist.push_back(cast<VarDecl>(D)->getAnyInitializer());
    } else if (const auto *Choice = dyn_cast_or_null<ConditionalOperator>(S)) {
      Worklist.append({Choice->getTrueExpr(), Choice->getFalseExpr()});
    } else if (const auto *Element = dyn_cast_or_null<ArraySubscriptExpr>(S)) {
      Worklist.push_back(Element->getBase());
    } else if (const auto *Conversion =
                   dyn_cast_or_null<CXXMemberCallExpr>(S)) {
      if (Conversion->getMethodDecl() &&
          Conversion->getRecordDecl()->isLambda())
        Worklist.push_back(Conversion->getImplicitObjectArgument());
    } else if (S && !isa<CallExpr, MemberExpr>(S)) {
      append_range(Worklist, S->children());
    }
  }
  return Found;
}

FunctionList weft::targetsOfCallable(const Expr &Callable) {
  const CXXRecordDecl *Class = Callable.getType()->getAsCXXRecordDecl();
  if (!Class || !Class->hasDefinition())
    return targetsOfPointer(Callable);
  FunctionList Found;
  for (const NamedDecl *Operator : Class->lookup(
           Class->getASTContext().DeclarationNames.getCXXOperatorName(OO_Call)))
    if (const auto *Generic = dyn_cast<FunctionTemplateDecl>(Operator))
      append_range(Found, Generic->specializations());
    else if (const auto *Plain = dyn_cast<FunctionDecl>(Operator))
      Found.push_back(Plain);
  return Found;
}

/// Adds what the body of \p F returns, unless that is a library's business.
static void addResults(const FunctionDecl &F,
                       SmallVectorImpl<const Stmt *> &Results) {
  const FunctionDecl *Definition = nullptr;
  if (!F.hasBody(Definition) ||
      F.getASTContext().getSourceManager().isInSystemHeader(
          Definition->getLocation()))
    return;
  SmallVector<const Stmt *> Worklist = {Definition->getBody()};
  while (!Worklist.empty())
    if (const Stmt *S = Worklist.pop_back_val(); isa_and_nonnull<ReturnStmt>(S))
      Results.push_back(S);
    else if (S && !isa<Expr>(S))
      append_range(Worklist, S->children());
}

/// Only a generator, a view or an iterator carries a producer along.
static bool mayCarryProducer(QualType Type) {
  const CXXRecordDecl *Class = Type.getNonReferenceType()->getAsCXXRecordDecl();
  if (!Class)
    return false;
  StringRef Name = Class->getName();
  return isGenerator(Class) || Name.ends_with("view") ||
         Name.contains_insensitive("iterator");
}

FunctionList weft::producersOf(const Expr &Range) {
  FunctionList Found;
  SmallVector<const Stmt *> Worklist = {&Range};
  llvm::SmallPtrSet<const Decl *, 4> Seen;
  while (!Worklist.empty()) {
    const Stmt *S = Worklist.pop_back_val();
    if (!S || (isa<Expr>(S) && !isa<MemberExpr>(S) &&
               !mayCarryProducer(cast<Expr>(S)->getType())))
      continue;
    if (const auto *Made = dyn_cast<CXXConstructExpr>(S);
        Made && isGenerator(Made->getConstructor()->getParent()) &&
        Made->getNumArgs() != 0 &&
        !Made->getConstructor()->isCopyOrMoveConstructor()) {
      append_range(Found,
                   targetsOfCallable(*Made->getArg(Made->getNumArgs() - 1)));
    } else if (const auto *Name = dyn_cast<DeclRefExpr>(S)) {
      if (const auto *V = dyn_cast<VarDecl>(Name->getDecl());
          V && !isa<ParmVarDecl>(V) && Seen.insert(V).second)
        Worklist.push_back(V->getAnyInitializer());
    } else if (const auto *Member = dyn_cast<MemberExpr>(S);
               Member && isa<FieldDecl>(Member->getMemberDecl())) {
      if (Seen.insert(Member->getMemberDecl()).second)
        Worklist.push_back(
            cast<FieldDecl>(Member->getMemberDecl())->getInClassInitializer());
    } else {
      if (const auto *Call = dyn_cast<CallExpr>(S);
          Call && Call->getDirectCallee() &&
          Seen.insert(Call->getDirectCallee()).second)
        addResults(*Call->getDirectCallee(), Worklist);
      append_range(Worklist, S->children());
    }
  }
  return Found;
}
