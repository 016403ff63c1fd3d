//===- CallScanner.cpp - The calls that a function makes ------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// clang::CallGraph leaves out destructors and the places of calls, and knows
/// nothing of scopes.
///
//===----------------------------------------------------------------------===//

#include "CallScanner.h"
#include "Attributes.h"
#include "SwitchABI.h"
#include "clang/AST/ASTContext.h"
#include "clang/AST/Attr.h"
#include "clang/AST/ExprCXX.h"
#include "clang/AST/ExprConcepts.h"
#include "llvm/ADT/SmallPtrSet.h"

using namespace clang;
using namespace weft;

static bool isStdClass(const CXXRecordDecl *Class, ArrayRef<StringRef> Names) {
  return Class && Class->getIdentifier() && Class->isInStdNamespace() &&
         is_contained(Names, Class->getName());
}

static bool isThreadMutex(const TemplateArgument &Argument) {
  if (Argument.getKind() == TemplateArgument::Pack)
    return any_of(Argument.pack_elements(), isThreadMutex);
  return Argument.getKind() == TemplateArgument::Type &&
         isStdClass(Argument.getAsType()->getAsCXXRecordDecl(),
                    {"mutex", "recursive_mutex", "timed_mutex",
                     "recursive_timed_mutex", "shared_mutex",
                     "shared_timed_mutex"});
}

static bool holdsThreadMutex(const VarDecl &Variable) {
  const auto *Guard = dyn_cast_or_null<ClassTemplateSpecializationDecl>(
      Variable.getType()->getAsCXXRecordDecl());
  return isStdClass(Guard, {"lock_guard", "scoped_lock"}) &&
         Variable.hasLocalStorage() && !Variable.hasAttr<SuppressAttr>() &&
         any_of(Guard->getTemplateArgs().asArray(), isThreadMutex);
}

namespace {

class Scanner {
public:
  explicit Scanner(ASTContext &Context) : Context(Context) {}

  void scan(const Stmt *Root);
  /// For a value whose destruction is someone else's business.
  void scanResult(const Expr *Value);
  void destroy(QualType Type, SourceLocation Where);

  Scan Result;

private:
  struct Pending {
    const Stmt *S;
    const VarDecl *Guard;
  };

  void add(const FunctionDecl *Callee, SourceLocation Where);
  void next(const Stmt *S) { Children.push_back({S, Guard}); }
  void visit(const Stmt &S);
  void visitCall(const CallExpr &E);
  void visitDelete(const CXXDeleteExpr &E);
  void visitChildren(const Stmt &S);
  void addPossibleTargets(const Expr &Pointer, SourceLocation Where);

  ASTContext &Context;
  const VarDecl *Guard = nullptr;
  SmallVector<Pending, 8> Children;
};

} // namespace

/// Looks through the node that would destroy the value of \p E.
static const Expr *withoutDestruction(const Expr *E) {
  const Expr *Inner = E;
  if (const auto *Full = dyn_cast_or_null<ExprWithCleanups>(Inner))
    Inner = Full->getSubExpr();
  const auto *Bound = dyn_cast_or_null<CXXBindTemporaryExpr>(
      Inner && Inner->isPRValue() ? Inner->IgnoreParenCasts() : nullptr);
  return Bound ? Bound->getSubExpr() : E;
}

void Scanner::add(const FunctionDecl *Callee, SourceLocation Where) {
  if (!Callee || (!Callee->isTrivial() && !Callee->isConsteval()))
    Result.Calls.push_back({Callee, Where, Guard});
}

void Scanner::destroy(QualType Type, SourceLocation Where) {
  const CXXRecordDecl *Class =
      Context.getBaseElementType(Type)->getAsCXXRecordDecl();
  if (Class && Class->hasDefinition() && Class->getDestructor())
    add(Class->getDestructor(), Where);
}

/// Finds the functions that \p Pointer names, or that initialise the variables
/// that it names.
void Scanner::addPossibleTargets(const Expr &Pointer, SourceLocation Where) {
  SmallVector<const Stmt *> Worklist = {&Pointer};
  llvm::SmallPtrSet<const Decl *, 4> Seen;
  while (!Worklist.empty()) {
    const Stmt *S = Worklist.pop_back_val();
    if (const auto *Lambda = dyn_cast_or_null<LambdaExpr>(S)) {
      if (!Lambda->isGenericLambda())
        add(Lambda->getCallOperator(), Where);
    } else if (const auto *Name = dyn_cast_or_null<DeclRefExpr>(S)) {
      const ValueDecl *D = Name->getDecl();
      if (const auto *F = dyn_cast<FunctionDecl>(D))
        add(F, Where);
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
}

void Scanner::visitCall(const CallExpr &E) {
  SourceLocation Where = E.getExprLoc();
  const FunctionDecl *Callee = E.getDirectCallee();
  if (!Callee) {
    if (isa<CXXPseudoDestructorExpr>(E.getCallee()->IgnoreParens()))
      return;
    addPossibleTargets(*E.getCallee(), Where);
    add(nullptr, Where);
    return;
  }

  const auto *Method = dyn_cast<CXXMethodDecl>(Callee);
  const auto *Member = dyn_cast<MemberExpr>(E.getCallee()->IgnoreParens());
  if (Method && Method->isVirtual() && !(Member && Member->hasQualifier())) {
    const Expr *Object = Member ? Member->getBase() : E.getArg(0);
    if (const CXXMethodDecl *Final =
            Method->getDevirtualizedMethod(Object, /*IsAppleKext=*/false))
      Callee = Final;
    else if (!hasAnnotation(*Method, annotation::NoSuspend))
      add(nullptr, Where);
  }
  add(Callee, Where);
}

void Scanner::visitDelete(const CXXDeleteExpr &E) {
  QualType Type = E.getDestroyedType();
  const CXXRecordDecl *Class = Type->getAsCXXRecordDecl();
  const CXXDestructorDecl *Destructor =
      Class && Class->hasDefinition() ? Class->getDestructor() : nullptr;
  if (Destructor && Destructor->isVirtual() && !Class->isEffectivelyFinal())
    add(nullptr, E.getExprLoc());
  destroy(Type, E.getExprLoc());
  add(E.getOperatorDelete(), E.getExprLoc());
}

/// A guard lasts for the rest of the statement that contains its declaration.
void Scanner::visitChildren(const Stmt &S) {
  for (const Stmt *Child : S.children()) {
    next(Child);
    const Stmt *Inner = Child;
    while (const auto *Case = dyn_cast_or_null<SwitchCase>(Inner))
      Inner = Case->getSubStmt();
    if (const auto *Declaration = dyn_cast_or_null<DeclStmt>(Inner))
      for (const Decl *D : Declaration->decls())
        if (const auto *V = dyn_cast<VarDecl>(D); V && holdsThreadMutex(*V))
          Guard = V;
  }
}

void Scanner::visit(const Stmt &S) {
  // Operands that are not evaluated when the program runs.
  if (isa<UnaryExprOrTypeTraitExpr, CXXNoexceptExpr, RequiresExpr,
          ConstantExpr>(S))
    return;
  if (const auto *Id = dyn_cast<CXXTypeidExpr>(&S);
      Id && !Id->isPotentiallyEvaluated())
    return;
  if (const auto *If = dyn_cast<IfStmt>(&S); If && If->isConsteval())
    return next(If->isNegatedConsteval() ? If->getThen() : If->getElse());
  if (const auto *If = dyn_cast<IfStmt>(&S))
    if (std::optional<const Stmt *> Taken = If->getNondiscardedCase(Context)) {
      next(If->getInit());
      return next(*Taken);
    }

  // Operands that are not children, and children that are not operands.
  if (const auto *Default = dyn_cast<CXXDefaultArgExpr>(&S))
    return next(Default->getExpr());
  if (const auto *Default = dyn_cast<CXXDefaultInitExpr>(&S))
    return next(withoutDestruction(Default->getExpr()));
  if (const auto *Return = dyn_cast<ReturnStmt>(&S))
    return next(withoutDestruction(Return->getRetValue()));
  if (const auto *Lambda = dyn_cast<LambdaExpr>(&S)) {
    Result.Lambdas.push_back(Lambda->getCallOperator());
    for (const Expr *Capture : Lambda->capture_inits())
      next(Capture);
    return;
  }
  if (const auto *List = dyn_cast<InitListExpr>(&S))
    next(List->getArrayFiller());

  if (const auto *E = dyn_cast<CallExpr>(&S)) {
    if (E->isUnevaluatedBuiltinCall(Context))
      return;
    visitCall(*E);
  } else if (const auto *E = dyn_cast<CXXConstructExpr>(&S)) {
    add(E->getConstructor(), E->getLocation());
  } else if (const auto *E = dyn_cast<CXXInheritedCtorInitExpr>(&S)) {
    add(E->getConstructor(), E->getLocation());
  } else if (const auto *E = dyn_cast<CXXBindTemporaryExpr>(&S)) {
    destroy(E->getType(), E->getExprLoc());
  } else if (const auto *E = dyn_cast<CXXNewExpr>(&S)) {
    add(E->getOperatorNew(), E->getExprLoc());
  } else if (const auto *E = dyn_cast<CXXDeleteExpr>(&S)) {
    visitDelete(*E);
  } else if (const auto *Declaration = dyn_cast<DeclStmt>(&S)) {
    for (const Decl *D : Declaration->decls()) {
      const auto *V = dyn_cast<VarDecl>(D);
      if (!V || !V->hasLocalStorage() || V->isNRVOVariable())
        continue;
      destroy(V->getType(), V->getLocation());
      if (const auto *Cleanup = V->getAttr<CleanupAttr>())
        add(Cleanup->getFunctionDecl(), V->getLocation());
    }
  }
  visitChildren(S);
}

void Scanner::scan(const Stmt *Root) {
  SmallVector<Pending, 32> Stack = {{Root, nullptr}};
  while (!Stack.empty()) {
    Pending Top = Stack.pop_back_val();
    if (!Top.S)
      continue;
    Guard = Top.Guard;
    visit(*Top.S);
    append_range(Stack, reverse(Children));
    Children.clear();
  }
  Guard = nullptr;
}

void Scanner::scanResult(const Expr *Value) { scan(withoutDestruction(Value)); }

Scan weft::scanFunction(const FunctionDecl &Definition) {
  Scanner S(Definition.getASTContext());
  if (const auto *Constructor = dyn_cast<CXXConstructorDecl>(&Definition))
    for (const CXXCtorInitializer *Initializer : Constructor->inits())
      S.scanResult(Initializer->getInit());
  S.scan(Definition.getBody());

  const auto *Destructor = dyn_cast<CXXDestructorDecl>(&Definition);
  if (Destructor && !Destructor->getParent()->isUnion()) {
    for (const FieldDecl *Field : Destructor->getParent()->fields())
      if (!Field->isAnonymousStructOrUnion())
        S.destroy(Field->getType(), Field->getLocation());
    for (const CXXBaseSpecifier &Base : Destructor->getParent()->bases())
      S.destroy(Base.getType(), Base.getBeginLoc());
  }
  return std::move(S.Result);
}

Scan weft::scanInitializer(const VarDecl &Variable) {
  Scanner S(Variable.getASTContext());
  S.scanResult(Variable.getInit());
  return std::move(S.Result);
}
