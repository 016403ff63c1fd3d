//===- LockOperations.cpp - What locks a thread mutex ---------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Checks/LockOperations.h"
#include "Attributes.h"
#include "Checks/CallScanner.h"
#include "Checks/Callables.h"
#include "Checks/KnownFunctions.h"
#include "SwitchABI.h"
#include "clang/AST/ASTContext.h"
#include "clang/AST/Attr.h"
#include "clang/AST/ExprCXX.h"
#include "clang/Basic/SourceManager.h"
#include "llvm/ADT/StringSwitch.h"
#include "llvm/Support/SaveAndRestore.h"

using namespace clang;
using namespace clang::threadSafety;
using namespace weft;

/// How many wrappers may lie between a call and its mutex.
static constexpr unsigned MaxNesting = 3;
/// How many nodes of their bodies are read for one call.
static constexpr unsigned MaxRead = 4096;
/// How many nodes the name of a mutex may have.
static constexpr unsigned MaxNameSize = 64;

bool weft::isStdGuard(const CXXRecordDecl *Class) {
  return isStdClass(
      Class, {"lock_guard", "scoped_lock", "unique_lock", "shared_lock"});
}

bool weft::isSame(LockName A, LockName B) {
  return A && B && (A == B || sx::equals(A, B));
}

/// The object that \p Member belongs to.
static LockName objectOf(const til::Project &Member) {
  const auto *Applied = dyn_cast<til::SApply>(Member.record());
  return Applied ? Applied->sfun() : Member.record();
}

static bool isPartOf(LockName Part, LockName Whole) {
  const auto *Member = dyn_cast_or_null<til::Project>(Part);
  return isSame(Part, Whole) || (Member && isPartOf(objectOf(*Member), Whole));
}

bool weft::unlocks(const LockOperation &Op, LockName Mutex, LockName Owner) {
  if (!Op.Mutex)
    return !Owner;
  return isPartOf(Op.Mutex, Owner) ||
         (Op.What == LockOperation::UnlockParts ? isPartOf(Mutex, Op.Mutex)
                                                : isSame(Mutex, Op.Mutex));
}

bool weft::mayBeAlias(LockName Name) {
  auto Refers = [](const ValueDecl *D) {
    return D && !isa<ParmVarDecl>(D) &&
           D->getType()->isPointerOrReferenceType();
  };
  while (const auto *Part = dyn_cast_or_null<til::Project>(Name)) {
    if (Refers(Part->clangDecl()))
      return true;
    Name = objectOf(*Part);
  }
  if (const auto *Root = dyn_cast_or_null<til::LiteralPtr>(Name))
    return Refers(Root->clangDecl());
  return !isa_and_nonnull<til::Variable>(Name);
}

bool weft::mayUnlockAlias(const LockOperation &Op, LockName Mutex,
                          LockName Owner) {
  return Op.What == LockOperation::UnlockHeld &&
         (mayBeAlias(Op.Mutex) || (!Owner && mayBeAlias(Mutex)));
}

/// The variable of which \p Name is a part, or null.
static const VarDecl *rootOf(LockName Name) {
  while (const auto *Part = dyn_cast_or_null<til::Project>(Name))
    Name = objectOf(*Part);
  const auto *Root = dyn_cast_or_null<til::LiteralPtr>(Name);
  return Root ? dyn_cast_or_null<VarDecl>(Root->clangDecl()) : nullptr;
}

static const CXXRecordDecl *classOf(const FunctionDecl &F) {
  return dyn_cast<CXXRecordDecl>(F.getDeclContext());
}

/// The standard's methods and C's functions end in the same verbs.
static std::optional<LockOperation::Kind> kindOfVerb(StringRef Verb) {
  return llvm::StringSwitch<std::optional<LockOperation::Kind>>(Verb)
      .Cases({"lock", "lock_shared", "rdlock", "wrlock"}, LockOperation::Lock)
      .StartsWith("unlock", LockOperation::UnlockHeld)
      .StartsWith("try", LockOperation::TryLock)
      .StartsWith("timed", LockOperation::TryLock)
      .StartsWith("clock", LockOperation::TryLock)
      .Default(std::nullopt);
}

static std::optional<LockOperation::Kind>
kindOfCFunction(const FunctionDecl &F) {
  StringRef Name = plainNameOf(F);
  for (StringRef Prefix :
       {"pthread_mutex_", "pthread_rwlock_", "pthread_spin_", "mtx_"})
    if (Name.consume_front(Prefix) && F.isExternC())
      return kindOfVerb(Name);
  return std::nullopt;
}

/// A fiber's mutex may have the same attributes, and a thread mutex among its
/// fields, but it needs a list of waiters too.
static bool wrapsThreadMutex(QualType Type) {
  Type = Type->isPointerType() ? Type->getPointeeType()
                               : Type.getNonReferenceType();
  const RecordDecl *Record = Type->getAsRecordDecl();
  if (!Record)
    return false;
  const TypedefNameDecl *Alias = Record->getTypedefNameForAnonDecl();
  if (isStdMutex(dyn_cast<CXXRecordDecl>(Record)) ||
      (Alias && is_contained({"pthread_mutex_t", "pthread_rwlock_t", "mtx_t"},
                             Alias->getName())))
    return true;
  return llvm::hasSingleElement(Record->fields()) &&
         !Record->field_begin()->getType()->isPointerOrReferenceType() &&
         wrapsThreadMutex(Record->field_begin()->getType());
}

static bool hasLockAttribute(const FunctionDecl &F) {
  return any_of(F.getMostRecentDecl()->attrs(),
                llvm::IsaPred<AcquireCapabilityAttr, TryAcquireCapabilityAttr,
                              ReleaseCapabilityAttr>);
}

/// A library's bodies are many, so only those with a telling name are read.
static const FunctionDecl *readableDefinitionOf(const FunctionDecl &F) {
  const FunctionDecl *Definition = nullptr;
  if (!F.hasBody(Definition))
    return nullptr;
  if (!F.getASTContext().getSourceManager().isInSystemHeader(
          Definition->getLocation()))
    return Definition;
  const CXXRecordDecl *Class = classOf(F);
  return plainNameOf(F).contains_insensitive("lock") && !F.isInStdNamespace() &&
                 !(Class && Class->isInStdNamespace())
             ? Definition
             : nullptr;
}

bool LockOperations::mayUseLocks(const FunctionDecl *F, unsigned Depth) {
  if (!F)
    return false;
  if (kindOfCFunction(*F) || isStdMutex(classOf(*F)) ||
      isStdGuard(classOf(*F)) || hasLockAttribute(*F) ||
      (F->isInStdNamespace() && plainNameOf(*F) == "lock"))
    return true;
  const FunctionDecl *Definition =
      Depth < MaxNesting ? readableDefinitionOf(*F) : nullptr;
  if (!Definition)
    return false;
  if (auto Known = UsesLocks.find({Definition, Depth});
      Known != UsesLocks.end())
    return Known->second;
  bool Does = any_of(scanFunction(*Definition).Calls, [&](const Call &C) {
    return mayUseLocks(C.Callee, Depth + 1);
  });
  return UsesLocks[{Definition, Depth}] = Does;
}

static bool isIdentity(const FunctionDecl *F) {
  return F && F->isInStdNamespace() &&
         is_contained({"move", "forward", "addressof", "ref"}, plainNameOf(*F));
}

static bool isTooLongForName(const Expr &E) {
  SmallVector<const Stmt *> Parts = {&E};
  for (size_t I = 0; I != Parts.size() && Parts.size() <= MaxNameSize; ++I)
    if (Parts[I])
      append_range(Parts, Parts[I]->children());
  return Parts.size() > MaxNameSize;
}

LockName LockOperations::nameOf(const Expr &Object, Context *In) {
  const Expr *E = Object.IgnoreParenCasts();
  if (const auto *Copy = dyn_cast<CXXConstructExpr>(E->IgnoreImplicit());
      Copy && Copy->getConstructor()->isMoveConstructor())
    return nameOf(*Copy->getArg(0), In);
  if (const auto *Wrapped = dyn_cast<CallExpr>(E->IgnoreImplicit());
      Wrapped && Wrapped->getNumArgs() == 1 &&
      isIdentity(Wrapped->getDirectCallee()))
    return nameOf(*Wrapped->getArg(0), In);
  if (isTooLongForName(*E))
    return new (Arena) til::Undefined(E);
  return Builder.translate(E, In);
}

/// What `Mutex.lock()` would do.
LockSequence LockOperations::lockingOf(QualType Type, LockName Mutex) {
  LockSequence Result;
  const CXXRecordDecl *Class = Type.getNonReferenceType()->getAsCXXRecordDecl();
  if (isStdMutex(Class))
    return {{LockOperation::Lock, Mutex}};
  if (Class && Class->hasDefinition())
    for (const CXXMethodDecl *Method : Class->methods())
      if (plainNameOf(*Method) == "lock" && Method->param_empty())
        addCall({*Method, Mutex, {}, nullptr}, Result);
  erase_if(Result, [](const LockOperation &Op) {
    return Op.What != LockOperation::Lock;
  });
  return Result;
}

bool LockOperations::guardsThreadMutex(QualType Guard) {
  const auto *Class = dyn_cast_or_null<ClassTemplateSpecializationDecl>(
      Guard->getAsCXXRecordDecl());
  return isStdGuard(Class) &&
         Class->getTemplateArgs()[0].getKind() == TemplateArgument::Type &&
         !lockingOf(Class->getTemplateArgs()[0].getAsType(),
                    Builder.createThisPlaceholder())
              .empty();
}

/// The standard guard \p Owner is given \p Value.
void LockOperations::addGuard(LockName Owner, const Expr &Value, Context *In,
                              LockSequence &Out) {
  const Expr *E = Value.IgnoreImplicit()->IgnoreParenCasts()->IgnoreImplicit();
  const auto *Made = dyn_cast<CXXConstructExpr>(E);
  if (Made && Made->getConstructor()->isMoveConstructor())
    return addGuard(Owner, *Made->getArg(0), In, Out);
  if (!Made) {
    if (E->isGLValue())
      Out.push_back({LockOperation::Move, nameOf(*E, In), Owner});
    else if (guardsThreadMutex(E->getType()))
      Out.push_back({LockOperation::Lock, Owner, Owner});
    return;
  }

  auto Has = [&](StringRef Tag) {
    return any_of(Made->arguments(), [&](const Expr *Argument) {
      return isStdClass(Argument->getType()->getAsCXXRecordDecl(), Tag);
    });
  };
  if (Has("defer_lock_t"))
    return;
  for (const Expr *Mutex : Made->arguments())
    for (LockOperation Op : lockingOf(Mutex->getType(), nameOf(*Mutex, In))) {
      if (Has("adopt_lock_t"))
        Out.push_back({LockOperation::UnlockHeld, Op.Mutex});
      Out.push_back({LockOperation::Lock, Op.Mutex, Owner});
    }
}

bool LockOperations::addGuardMethod(const Invocation &Call, LockSequence &Out) {
  const CXXRecordDecl *Class = classOf(Call.Callee);
  if (!isStdGuard(Class))
    return false;
  StringRef Name = plainNameOf(Call.Callee);
  std::optional<LockOperation::Kind> Kind = kindOfVerb(Name);
  if (Name == "release" || Name == "swap" ||
      isa<CXXDestructorDecl>(Call.Callee)) {
    Out.push_back({LockOperation::Unlock, Call.Self});
    for (const Expr *Other : Call.Arguments)
      Out.push_back({LockOperation::Unlock, nameOf(*Other, Call.Caller)});
  } else if (Call.Callee.getOverloadedOperator() == OO_Equal) {
    Out.push_back({LockOperation::Unlock, Call.Self});
    addGuard(Call.Self, *Call.Arguments.front(), Call.Caller, Out);
  } else if (Kind && guardsThreadMutex(
                         Class->getASTContext().getCanonicalTagType(Class))) {
    Out.push_back({*Kind, Call.Self, Call.Self, true});
  }
  return true;
}

bool LockOperations::addPrimitive(const Invocation &Call, LockSequence &Out) {
  StringRef Name = plainNameOf(Call.Callee);
  if (auto Kind = kindOfCFunction(Call.Callee);
      Kind && !Call.Arguments.empty()) {
    Out.push_back(
        {*Kind, nameOf(*Call.Arguments.front(), Call.Caller), nullptr, false});
  } else if (auto Kind = kindOfVerb(Name);
             Kind && isStdMutex(classOf(Call.Callee))) {
    Out.push_back({*Kind, Call.Self, nullptr, true});
  } else if (Call.Callee.isInStdNamespace() && Name == "lock") {
    for (const Expr *Lockable : Call.Arguments)
      if (LockName Each = nameOf(*Lockable, Call.Caller);
          guardsThreadMutex(Lockable->getType()))
        Out.push_back({LockOperation::Lock, Each, Each});
      else
        Out.append(lockingOf(Lockable->getType(), Each));
  } else {
    return addGuardMethod(Call, Out);
  }
  return true;
}

bool LockOperations::addAnnotated(const Invocation &Call, Context &Inner,
                                  LockSequence &Out) {
  const CXXRecordDecl *Class = classOf(Call.Callee);
  auto Add = [&](LockOperation::Kind Kind, auto Mutexes,
                 std::optional<bool> Success) {
    bool Unlocks = Kind == LockOperation::Unlock;
    LockName Owner = isa<CXXConstructorDecl>(Call.Callee) ? Call.Self : nullptr;
    if (Mutexes.empty() && Class && Call.Self &&
        (Unlocks ||
         wrapsThreadMutex(Class->getASTContext().getCanonicalTagType(Class))))
      Out.push_back({Kind, Call.Self, nullptr, Success});
    for (const Expr *Mutex : Mutexes)
      if (Unlocks || wrapsThreadMutex(Mutex->getType()))
        Out.push_back({Kind, nameOf(*Mutex, &Inner), Owner, Success});
  };
  for (const Attr *A : Call.Callee.getMostRecentDecl()->attrs())
    if (const auto *Acquire = dyn_cast<AcquireCapabilityAttr>(A))
      Add(LockOperation::Lock, Acquire->args(), std::nullopt);
    else if (const auto *Release = dyn_cast<ReleaseCapabilityAttr>(A))
      Add(LockOperation::Unlock, Release->args(), std::nullopt);
    else if (const auto *Try = dyn_cast<TryAcquireCapabilityAttr>(A))
      if (bool Success = false;
          Try->getSuccessValue()->EvaluateAsBooleanCondition(
              Success, Call.Callee.getASTContext()))
        Add(LockOperation::TryLock, Try->args(), Success);
  return hasLockAttribute(Call.Callee);
}

namespace {
/// What a body does to its caller's locks: it unlocks whatever it may unlock
/// and has not locked, and locks what it must lock and cannot unlock.
class NetEffect {
public:
  void add(LockOperation Op, bool IsCertain) {
    Op.Success.reset();
    if (Op.What == LockOperation::Move)
      Op.What = LockOperation::Unlock;
    if (Op.What == LockOperation::Lock || Op.What == LockOperation::TryLock) {
      Taken.push_back(Op.Mutex);
      if (IsCertain && Op.What == LockOperation::Lock)
        Locks.push_back(Op);
      return;
    }
    bool IsOwn =
        any_of(Taken, [&](LockName Own) { return isSame(Own, Op.Mutex); });
    if (IsOwn && Op.What == LockOperation::UnlockHeld)
      Op.What = LockOperation::Unlock;
    release(Op, Locks);
    if (!IsOwn)
      Unlocks.push_back(Op);
  }

  void appendUnlocksTo(LockSequence &Out) const { Out.append(Unlocks); }
  void appendTo(LockSequence &Out) const {
    appendUnlocksTo(Out);
    Out.append(Locks);
  }

private:
  SmallVector<LockName> Taken;
  LockSequence Unlocks, Locks;
};
} // namespace

static bool isLocalOf(LockName Name, const Decl &Function) {
  const VarDecl *Root = rootOf(Name);
  return Root && Root->hasLocalStorage() &&
         Root->getDeclContext() == dyn_cast<DeclContext>(&Function);
}

void LockOperations::addBody(const Stmt &Body, Context *In, bool IsCertain,
                             LockSequence &Out) {
  if (Nesting == 0)
    NumRead = 0;
  llvm::SaveAndRestore Deeper(Nesting, Nesting + 1);
  NetEffect Effect;
  LockSequence Ends;
  bool MayHaveLeft = false;
  SmallVector<std::pair<const Stmt *, bool>> Stack = {{&Body, IsCertain}};
  while (!Stack.empty()) {
    auto [S, Runs] = Stack.pop_back_val();
    if (!S)
      continue;
    // What is left unread may unlock anything that has been locked so far.
    if (++NumRead > MaxRead)
      return Effect.appendUnlocksTo(Out);
    LockSequence Own;
    addElement(*S, In, Own);
    if (const auto *Declaration = dyn_cast<DeclStmt>(S)) {
      for (const Decl *D : Declaration->decls())
        if (const auto *V = dyn_cast<VarDecl>(D); V && V->hasLocalStorage())
          Ends.append(ofEnd(*V));
    }
    for (const LockOperation &Op : Own)
      Effect.add(Op,
                 Runs && !MayHaveLeft &&
                     !isLocalOf(Op.Owner ? Op.Owner : Op.Mutex, *In->AttrDecl));
    MayHaveLeft |= !Runs && isa<ReturnStmt, GotoStmt>(S);
    if (isa<LambdaExpr>(S))
      continue;
    const auto *If = dyn_cast<IfStmt>(S);
    const auto *Binary = dyn_cast<BinaryOperator>(S);
    bool Branches = isa<IfStmt, SwitchStmt, ForStmt, WhileStmt, CXXForRangeStmt,
                        CXXCatchStmt, AbstractConditionalOperator>(S) ||
                    (Binary && Binary->isLogicalOp());
    auto Children = llvm::to_vector(S->children());
    for (const Stmt *Child : reverse(Children))
      Stack.emplace_back(Child,
                         Runs && (!Branches || (If && Child == If->getCond())));
  }
  for (const LockOperation &Op : Ends)
    Effect.add(Op, /*IsCertain=*/false);
  Effect.appendTo(Out);
}

void LockOperations::addCall(const Invocation &Call, LockSequence &Out) {
  if (isIdentity(&Call.Callee) || addPrimitive(Call, Out))
    return;
  Context Inner(Call.Caller, &Call.Callee);
  const CXXRecordDecl *Class = classOf(Call.Callee);
  if (!Class || !Class->isLambda())
    Inner.SelfArg = const_cast<til::SExpr *>(Call.Self);
  if (Call.Arguments.size() >= Call.Callee.getNumParams()) {
    Inner.NumArgs = Call.Arguments.size();
    Inner.FunArgs = Call.Arguments.data();
  }
  StringRef Name = plainNameOf(Call.Callee);

  // A function that is handed a lock is probably meant to release it.
  for (auto [Argument, Parameter] :
       zip(Call.Arguments, Call.Callee.parameters())) {
    QualType Type = Parameter->getType();
    if (isStdGuard(Type->getAsCXXRecordDecl()) ||
        (Type->isPointerOrReferenceType() &&
         !Type->getPointeeType().isConstQualified()))
      Out.push_back(
          {Name.contains("wait") ? LockOperation::Lend : LockOperation::Unlock,
           nameOf(*Argument, Call.Caller)});
  }
  if (Call.Self && (Name.starts_with_insensitive("unlock") ||
                    isa<CXXDestructorDecl>(Call.Callee)))
    Out.push_back({LockOperation::UnlockParts, Call.Self});
  if (addAnnotated(Call, Inner, Out) || Nesting == MaxNesting ||
      !mayUseLocks(&Call.Callee, Nesting))
    return;
  if (const FunctionDecl *Definition = readableDefinitionOf(Call.Callee)) {
    Inner.AttrDecl = Definition;
    // An object holds what its members do. LockGuards knows the other guards.
    if (const auto *Constructor = dyn_cast<CXXConstructorDecl>(Definition))
      for (const CXXCtorInitializer *Initializer : Constructor->inits())
        if (const FieldDecl *Field = Initializer->getMember();
            Field && !Field->hasAttr<SuppressAttr>() &&
            isStdClass(Field->getType()->getAsCXXRecordDecl(),
                       {"unique_lock", "shared_lock"})) {
          llvm::SaveAndRestore Deeper(Nesting, Nesting + 1);
          addGuard(Call.Self, *Initializer->getInit(), &Inner, Out);
        }
    LockSequence Own;
    addBody(*Definition->getBody(), &Inner,
            !hasAnnotation(*Definition, annotation::CanSuspend), Own);
    // In a recursion, the callee's locals have the names of the caller's.
    copy_if(Own, std::back_inserter(Out), [&](const LockOperation &Op) {
      return !isLocalOf(Op.Mutex, *Definition);
    });
  }
}

void LockOperations::addElement(const Stmt &S, Context *In, LockSequence &Out) {
  if (const auto *E = dyn_cast<CallExpr>(&S); E && E->getDirectCallee()) {
    ArrayRef<const Expr *> Arguments(E->getArgs(), E->getNumArgs());
    const auto *Method = dyn_cast<CXXMethodDecl>(E->getDirectCallee());
    const Expr *Self = nullptr;
    if (const auto *Member = dyn_cast<CXXMemberCallExpr>(E))
      Self = Member->getImplicitObjectArgument();
    else if (isa<CXXOperatorCallExpr>(E) && Method &&
             !Method->isExplicitObjectMemberFunction())
      Self = Arguments.consume_front();
    addCall({*E->getDirectCallee(), Self ? nameOf(*Self, In) : nullptr,
             Arguments, In},
            Out);
  } else if (const auto *Lambda = dyn_cast<LambdaExpr>(&S)) {
    // It may run at any time from now on, as that of resume_with() does.
    for (const FunctionDecl *Operator : targetsOfCallable(*Lambda))
      if (Nesting != MaxNesting && Operator->hasBody())
        addBody(*Operator->getBody(), In, /*IsCertain=*/false, Out);
  } else if (const auto *Declaration = dyn_cast<DeclStmt>(&S)) {
    for (const Decl *D : Declaration->decls()) {
      const auto *V = dyn_cast<VarDecl>(D);
      if (!V || !V->getInit() || !V->hasLocalStorage() ||
          V->hasAttr<SuppressAttr>())
        continue;
      if (isStdGuard(V->getType()->getAsCXXRecordDecl()))
        addGuard(Builder.translateVariable(V, nullptr), *V->getInit(), In, Out);
      else if (const auto *Made =
                   dyn_cast<CXXConstructExpr>(V->getInit()->IgnoreImplicit()))
        addConstruction(*Made, Builder.translateVariable(V, nullptr), In, Out);
    }
  }
  // An aggregate or a closure takes over the guards that are moved into it.
  if (isa<InitListExpr, CXXParenListInitExpr, LambdaExpr,
          CXXTemporaryObjectExpr>(S))
    for (const Stmt *Child : S.children())
      if (const auto *Part = dyn_cast_or_null<Expr>(Child);
          Part && isStdGuard(Part->getType()->getAsCXXRecordDecl()) &&
          !isStdGuard(cast<Expr>(S).getType()->getAsCXXRecordDecl()))
        Out.push_back({LockOperation::Unlock, nameOf(*Part, In)});
}

/// What a constructor locks, its destructor is taken to unlock.
void LockOperations::addConstruction(const CXXConstructExpr &Made,
                                     LockName Object, Context *In,
                                     LockSequence &Out) {
  const CXXConstructorDecl &Constructor = *Made.getConstructor();
  size_t First = Out.size();
  addCall({Constructor, Object, {Made.getArgs(), Made.getNumArgs()}, In}, Out);
  if (!Constructor.getParent()->hasTrivialDestructor())
    for (LockOperation &Op : drop_begin(Out, First))
      if (Op.What == LockOperation::Lock && !Op.Owner)
        Op.Owner = Object;
}

LockSequence LockOperations::of(const Stmt &S) {
  LockSequence Result;
  addElement(S, nullptr, Result);
  return Result;
}

LockSequence LockOperations::ofEnd(const VarDecl &Variable) {
  LockSequence Result;
  const CXXRecordDecl *Class = Variable.getType()->getAsCXXRecordDecl();
  if (Class && Class->hasDefinition() && Class->getDestructor())
    addCall({*Class->getDestructor(),
             Builder.translateVariable(&Variable, nullptr),
             {},
             nullptr},
            Result);
  // This is how C writes a guard, and which mutex it keeps is hard to tell.
  if (Variable.hasAttr<CleanupAttr>() && Variable.getInit())
    Result.push_back({LockOperation::UnlockParts, nullptr});
  return Result;
}

LockSequence LockOperations::ofEnd(const CXXBindTemporaryExpr &Temporary) {
  LockSequence Result;
  if (const CXXDestructorDecl *Destructor =
          Temporary.getTemporary()->getDestructor())
    addCall({*Destructor, nameOf(Temporary), {}, nullptr}, Result);
  // Its constructor was not read, so this may only restore what that undid.
  erase_if(Result, [](const LockOperation &Op) {
    return Op.What == LockOperation::Lock;
  });
  return Result;
}

LockSequence LockOperations::ofEntry(const FunctionDecl &F) {
  LockSequence Result;
  for (const auto *Requires : F.specific_attrs<RequiresCapabilityAttr>())
    for (const Expr *Mutex : Requires->args())
      if (!isa<UnaryOperator, CXXOperatorCallExpr>(Mutex->IgnoreImplicit()) &&
          wrapsThreadMutex(Mutex->getType()))
        Result.push_back({LockOperation::Lock, nameOf(*Mutex)});
  return Result;
}
