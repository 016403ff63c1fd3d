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

#include "Checks/CallScanner.h"
#include "Attributes.h"
#include "Checks/Callables.h"
#include "Checks/KnownFunctions.h"
#include "SwitchABI.h"
#include "clang/AST/ASTContext.h"
#include "clang/AST/Attr.h"
#include "clang/AST/ExprCXX.h"
#include "clang/AST/ExprConcepts.h"
#include "clang/AST/StmtCXX.h"
#include "llvm/ADT/SmallPtrSet.h"
#include "llvm/Support/SaveAndRestore.h"

using namespace clang;
using namespace weft;

namespace {

class Scanner {
public:
  explicit Scanner(ASTContext &Context) : Context(Context) {}

  void scan(const Stmt *Root);
  /// Takes the calls that follow to be under \p Inner, if that is a guard.
  void hold(LockGuard Inner) {
    if (Inner)
      Guard = Inner;
  }
  void holdParts(const CXXRecordDecl &Class);
  void destroy(QualType Type, SourceLocation Where);
  void destroyParts(const CXXRecordDecl &Class);
  /// Whether an exception may unwind what has been scanned.
  bool mayThrow() const {
    return MayThrow && Context.getLangOpts().CXXExceptions;
  }

  Scan Result;
  /// Locals that become the function's result, unless it throws.
  SmallVector<const VarDecl *, 1> Returned;

private:
  struct Pending {
    const Stmt *S;
    LockGuard Guard;
    /// Its value initialises an object that something else will destroy.
    bool IsKept;
    bool IsExempt;
    /// Set within code that is written elsewhere, such as a default argument.
    const void *Anchor;
  };

  void add(const FunctionDecl *Callee, SourceLocation Where);
  void next(const Stmt *S, bool IsKept = false) {
    Children.push_back({S, Guard, IsKept, IsExempt, Anchor});
  }
  bool visitSelected(const Stmt &S, bool IsKept);
  void visit(const Stmt &S, bool IsKept);
  void visitCall(const CallExpr &E);
  void visitDelete(const CXXDeleteExpr &E);
  void visitVariable(const VarDecl &V);
  void visitChildren(ArrayRef<const Stmt *> All, bool AreKept,
                     bool IsComma = false);
  void addCallbacks(const CallExpr &E, const FunctionDecl &Callee);
  void addProducers(const Expr &Range, SourceLocation Where);

  ASTContext &Context;
  LockGuard Guard;
  const void *Site = nullptr;
  const void *Anchor = nullptr;
  bool IsExempt = false;
  bool MayThrow = false;
  SmallVector<Pending, 8> Children;
  llvm::SmallPtrSet<const VarDecl *, 2> ThreadLocals;
};

} // namespace

/// With a name in it, the attribute may be meant for another tool.
static bool isExempting(const Attr *A) {
  const auto *Suppress = dyn_cast_or_null<SuppressAttr>(A);
  return Suppress &&
         (Suppress->diagnosticIdentifiers_size() == 0 ||
          any_of(Suppress->diagnosticIdentifiers(),
                 [](StringRef Name) { return Name.starts_with("weft"); }));
}

void Scanner::add(const FunctionDecl *Callee, SourceLocation Where) {
  if (!Callee || (!Callee->isTrivial() && !Callee->isConsteval()))
    Result.Calls.push_back(
        {Callee, Where, Guard, Anchor ? Anchor : Site, false, IsExempt});
}

void Scanner::holdParts(const CXXRecordDecl &Class) {
  // A capture cannot be marked, so it counts where the lambda is a variable.
  if (Class.isUnion() || Class.isLambda())
    return;
  for (const CXXBaseSpecifier &Base : Class.bases())
    hold(asGuard(Base.getType(), Base.getBeginLoc()));
  for (const FieldDecl *Field : Class.fields())
    hold(asGuard(*Field));
}

/// Each part is destroyed while those before it are alive.
void Scanner::destroyParts(const CXXRecordDecl &Class) {
  if (Class.isUnion())
    return;
  Guard = {};
  for (const CXXBaseSpecifier &Base : Class.bases()) {
    destroy(Base.getType(), Base.getBeginLoc());
    hold(asGuard(Base.getType(), Base.getBeginLoc()));
  }
  for (const FieldDecl *Field : Class.fields()) {
    if (!Field->isAnonymousStructOrUnion())
      destroy(Field->getType(), Field->getLocation());
    hold(asGuard(*Field));
  }
}

void Scanner::destroy(QualType Type, SourceLocation Where) {
  const CXXRecordDecl *Class =
      Context.getBaseElementType(Type)->getAsCXXRecordDecl();
  if (Class && Class->hasDefinition() && Class->getDestructor())
    add(Class->getDestructor(), Where);
}

/// The guard, if \p E runs its second argument once and makes others wait.
static LockGuard asOnceGuard(const CallExpr &E, const FunctionDecl &Callee) {
  if (E.getNumArgs() < 2 ||
      !(Callee.isInStdNamespace() || Callee.isExternC()) ||
      !is_contained({"call_once", "pthread_once"}, plainNameOf(Callee)))
    return {};
  return {&Callee, E.getExprLoc(), LockGuard::Once};
}

/// Adds what the library's code calls through pointers that we cannot follow.
void Scanner::addCallbacks(const CallExpr &E, const FunctionDecl &Callee) {
  if (LockGuard Once = asOnceGuard(E, Callee)) {
    llvm::SaveAndRestore Inside(Guard, Once);
    for (const FunctionDecl *Target : targetsOfCallable(*E.getArg(1)))
      add(Target, E.getExprLoc());
    return;
  }

  const auto *Member = dyn_cast<CXXMemberCallExpr>(&E);
  if (Member && plainNameOf(Callee) == "begin")
    addProducers(*Member->getImplicitObjectArgument(), E.getExprLoc());
  else if (isa<CXXOperatorCallExpr>(E) &&
           (Callee.getOverloadedOperator() == OO_PlusPlus ||
            (Callee.getOverloadedOperator() == OO_Call &&
             isGenerator(E.getArg(0)->getType()->getAsCXXRecordDecl()))))
    addProducers(*E.getArg(0), E.getExprLoc());
}

void Scanner::addProducers(const Expr &Range, SourceLocation Where) {
  for (const FunctionDecl *Producer : producersOf(Range)) {
    size_t Index = Result.Calls.size();
    add(Producer, Where);
    if (Index != Result.Calls.size())
      Result.Calls.back().IsProducer = true;
  }
}

void Scanner::visitCall(const CallExpr &E) {
  SourceLocation Where = E.getExprLoc();
  const FunctionDecl *Callee = E.getDirectCallee();
  Expr::EvalResult Pointer;
  if (!Callee && !E.getCallee()->containsErrors() &&
      E.getCallee()->getType()->isFunctionPointerType() &&
      E.getCallee()->EvaluateAsRValue(Pointer, Context) &&
      Pointer.Val.isLValue())
    Callee = dyn_cast_or_null<FunctionDecl>(
        Pointer.Val.getLValueBase().dyn_cast<const ValueDecl *>());
  const auto *Type =
      Callee ? Callee->getType()->getAs<FunctionProtoType>() : nullptr;
  MayThrow |= !Type ||
              isUnresolvedExceptionSpec(Type->getExceptionSpecType()) ||
              !Type->isNothrow();
  if (!Callee) {
    if (isa<CXXPseudoDestructorExpr>(E.getCallee()->IgnoreParens()))
      return;
    for (const FunctionDecl *Target : targetsOfPointer(*E.getCallee()))
      add(Target, Where);
    add(nullptr, Where);
    return;
  }

  const auto *Method = dyn_cast<CXXMethodDecl>(Callee);
  const auto *Member = dyn_cast<MemberExpr>(E.getCallee()->IgnoreParens());
  if (Method && Method->isVirtual() && !(Member && Member->hasQualifier())) {
    const auto *OnObject = dyn_cast<CXXMemberCallExpr>(&E);
    const Expr *Object =
        OnObject ? OnObject->getImplicitObjectArgument() : E.getArg(0);
    if (const CXXMethodDecl *Final =
            Method->getDevirtualizedMethod(Object, /*IsAppleKext=*/false))
      Callee = Final;
    else if (!hasAnnotation(*Method, annotation::NoSuspend))
      add(nullptr, Where);
  }
  add(Callee, Where);
  addCallbacks(E, *Callee);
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

void Scanner::visitVariable(const VarDecl &V) {
  if (V.isConstexpr() || V.hasAttr<ConstInitAttr>())
    return;
  llvm::SaveAndRestore Exempt(
      IsExempt, IsExempt || isExempting(V.getAttr<SuppressAttr>()));
  llvm::SaveAndRestore<const void *> Destroyed(Site, &V);
  {
    llvm::SaveAndRestore Inside(Guard);
    if (V.isStaticLocal() && V.getTLSKind() == VarDecl::TLS_None &&
        Context.getLangOpts().ThreadsafeStatics)
      Guard = {&V, V.getLocation(), LockGuard::Static};
    next(V.getInit(), /*IsKept=*/true);
  }
  if (const auto *Bindings = dyn_cast<DecompositionDecl>(&V))
    for (const BindingDecl *Binding : Bindings->flat_bindings())
      if (const VarDecl *Holder = Binding->getHoldingVar())
        next(Holder->getInit());
  if (V.isNRVOVariable())
    Returned.push_back(&V);
  else if (V.hasLocalStorage())
    destroy(V.getType(), V.getLocation());
  if (const auto *Cleanup = V.getAttr<CleanupAttr>())
    add(Cleanup->getFunctionDecl(), V.getLocation());
  hold(asGuard(V));
}

/// A variable lasts for the rest of the statement that contains it, and a
/// temporary for the rest of a comma expression.
void Scanner::visitChildren(ArrayRef<const Stmt *> All, bool AreKept,
                            bool IsComma) {
  for (const Stmt *Child : All) {
    next(Child, AreKept);
    if (IsComma)
      hold(findTemporaryGuard(*cast<Expr>(Child)));
    else if (const auto *Declaration = dyn_cast_or_null<DeclStmt>(
                 Child ? Child->stripLabelLikeStatements() : nullptr))
      for (const Decl *D : Declaration->decls())
        if (const auto *V = dyn_cast<VarDecl>(D))
          hold(asGuard(*V));
  }
}

/// Handles the nodes whose children are not what runs, and says if it did.
bool Scanner::visitSelected(const Stmt &S, bool IsKept) {
  if (isa<UnaryExprOrTypeTraitExpr, CXXNoexceptExpr, RequiresExpr,
          ConstantExpr>(S))
    return true;
  if (const auto *Id = dyn_cast<CXXTypeidExpr>(&S))
    return !Id->isPotentiallyEvaluated();
  if (const auto *E = dyn_cast<CallExpr>(&S))
    return E->isUnevaluatedBuiltinCall(Context);

  if (const auto *If = dyn_cast<IfStmt>(&S)) {
    if (If->isConsteval())
      next(If->isNegatedConsteval() ? If->getThen() : If->getElse());
    else if (std::optional<const Stmt *> Taken =
                 If->getNondiscardedCase(Context))
      visitChildren({If->getInit(), *Taken}, false);
    else
      return false;
  } else if (const auto *Generic = dyn_cast<GenericSelectionExpr>(&S)) {
    next(Generic->getResultExpr(), IsKept);
  } else if (const auto *Choice = dyn_cast<ChooseExpr>(&S)) {
    next(Choice->getChosenSubExpr(), IsKept);
  } else if (const auto *Argument = dyn_cast<CXXDefaultArgExpr>(&S)) {
    Anchor = Anchor ? Anchor : &S;
    next(Argument->getExpr());
  } else if (const auto *Default = dyn_cast<CXXDefaultInitExpr>(&S)) {
    Anchor = Anchor ? Anchor : &S;
    next(Default->getExpr(), /*IsKept=*/true);
  } else if (const auto *Lambda = dyn_cast<LambdaExpr>(&S)) {
    Result.Lambdas.push_back(Lambda->getCallOperator());
    for (const Expr *Capture : Lambda->capture_inits())
      next(Capture, /*IsKept=*/true);
  } else if (const auto *Declaration = dyn_cast<DeclStmt>(&S)) {
    for (const Decl *D : Declaration->decls())
      if (const auto *V = dyn_cast<VarDecl>(D))
        visitVariable(*V);
  } else {
    return false;
  }
  return true;
}

void Scanner::visit(const Stmt &S, bool IsKept) {
  if (visitSelected(S, IsKept))
    return;
  if (const auto *E = dyn_cast<CallExpr>(&S)) {
    visitCall(*E);
  } else if (const auto *E = dyn_cast<CXXConstructExpr>(&S)) {
    add(E->getConstructor(), E->getLocation());
  } else if (const auto *E = dyn_cast<CXXInheritedCtorInitExpr>(&S)) {
    add(E->getConstructor(), E->getLocation());
  } else if (const auto *E = dyn_cast<CXXBindTemporaryExpr>(&S); E && !IsKept) {
    destroy(E->getType(), E->getExprLoc());
  } else if (const auto *E = dyn_cast<CXXNewExpr>(&S)) {
    add(E->getOperatorNew(), E->getExprLoc());
  } else if (const auto *E = dyn_cast<CXXDeleteExpr>(&S)) {
    visitDelete(*E);
  } else if (const auto *List = dyn_cast<InitListExpr>(&S)) {
    next(List->getArrayFiller(), /*IsKept=*/true);
  } else if (const auto *Handler = dyn_cast<CXXCatchStmt>(&S)) {
    if (Handler->getExceptionDecl())
      visitVariable(*Handler->getExceptionDecl());
  } else if (const auto *Name = dyn_cast<DeclRefExpr>(&S)) {
    // A thread's first use of such a variable initialises it.
    const auto *V = dyn_cast<VarDecl>(Name->getDecl());
    if (V && V->getTLSKind() == VarDecl::TLS_Dynamic && !V->isStaticLocal() &&
        !V->hasConstantInitialization() && ThreadLocals.insert(V).second) {
      Anchor = Anchor ? Anchor : &S;
      next(V->getAnyInitializer(), /*IsKept=*/true);
    }
  } else if (const auto *Marked = dyn_cast<AttributedStmt>(&S)) {
    IsExempt |= any_of(Marked->getAttrs(), isExempting);
  }
  MayThrow |= isa<CXXThrowExpr, CXXNewExpr>(S);

  bool Keeps = isa<ReturnStmt, CXXNewExpr, CXXThrowExpr, InitListExpr,
                   CXXParenListInitExpr>(S);
  bool PassesOn = isa<FullExpr, ParenExpr, CastExpr, ConditionalOperator,
                      CXXBindTemporaryExpr>(S) &&
                  !cast<Expr>(S).getType()->isVoidType();
  const auto *Binary = dyn_cast<BinaryOperator>(&S);
  visitChildren(llvm::to_vector(S.children()), Keeps || (IsKept && PassesOn),
                Binary && Binary->isCommaOp());
}

void Scanner::scan(const Stmt *Root) {
  const LockGuard Outer = Guard;
  SmallVector<Pending, 32> Stack = {
      {Root, Outer, /*IsKept=*/true, /*IsExempt=*/false, nullptr}};
  while (!Stack.empty()) {
    Pending Top = Stack.pop_back_val();
    if (!Top.S)
      continue;
    Guard = Top.Guard;
    IsExempt = Top.IsExempt;
    Anchor = Top.Anchor;
    Site = Top.S;
    visit(*Top.S, Top.IsKept);
    append_range(Stack, reverse(Children));
    Children.clear();
  }
  Guard = Outer;
  Site = Anchor = nullptr;
  IsExempt = false;
}

Scan weft::scanFunction(const FunctionDecl &Definition) {
  Scanner S(Definition.getASTContext());
  const auto *Method = dyn_cast<CXXMethodDecl>(&Definition);
  const auto *Constructor = dyn_cast<CXXConstructorDecl>(&Definition);
  for (const ParmVarDecl *Parameter : Definition.parameters())
    if (!Parameter->getType()->isReferenceType())
      S.hold(asGuard(*Parameter));
  if (Constructor)
    for (const CXXCtorInitializer *Initializer : Constructor->inits()) {
      S.scan(Initializer->getInit());
      if (const FieldDecl *Field = Initializer->getAnyMember())
        S.hold(asGuard(*Field));
      else
        S.hold(asGuard(Initializer->getTypeSourceInfo()->getType(),
                       Initializer->getSourceLocation()));
    }
  else if (Method && Method->isInstance())
    S.holdParts(*Method->getParent());
  S.scan(Definition.getBody());

  if (isa<CXXDestructorDecl>(Definition) || (Constructor && S.mayThrow()))
    S.destroyParts(*Method->getParent());
  if (S.mayThrow())
    for (const VarDecl *V : S.Returned)
      S.destroy(V->getType(), V->getLocation());
  return std::move(S.Result);
}

Scan weft::scanInitializer(const Expr *Initializer, ASTContext &Context) {
  Scanner S(Context);
  S.scan(Initializer);
  return std::move(S.Result);
}
