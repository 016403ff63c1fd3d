//===- LockGuards.cpp - What holds a thread mutex -------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Checks/LockGuards.h"
#include "Checks/KnownFunctions.h"
#include "clang/AST/Attr.h"
#include "clang/AST/DeclTemplate.h"
#include "clang/AST/ExprCXX.h"
#include "llvm/ADT/SetVector.h"

using namespace clang;
using namespace weft;

bool weft::isStdMutex(const CXXRecordDecl *Class) {
  return isStdClass(Class, {"mutex", "recursive_mutex", "timed_mutex",
                            "recursive_timed_mutex", "shared_mutex",
                            "shared_timed_mutex"});
}

static bool isThreadMutex(const TemplateArgument &Argument) {
  if (Argument.getKind() == TemplateArgument::Pack)
    return any_of(Argument.pack_elements(), isThreadMutex);
  return Argument.getKind() == TemplateArgument::Type &&
         isStdMutex(Argument.getAsType()->getAsCXXRecordDecl());
}

static bool holdsThreadMutex(QualType Type) {
  llvm::SmallSetVector<const CXXRecordDecl *, 16> Parts;
  auto Add = [&](QualType Part) {
    const CXXRecordDecl *Class =
        Part->getBaseElementTypeUnsafe()->getAsCXXRecordDecl();
    // A guard has a destructor, and in a union it may not be there at all.
    if (Class && Class->hasDefinition() && !Class->hasTrivialDestructor() &&
        !Class->isUnion())
      Parts.insert(Class);
  };
  Add(Type);
  for (size_t I = 0; I != Parts.size(); ++I) {
    const auto *Guard = dyn_cast<ClassTemplateSpecializationDecl>(Parts[I]);
    if (isStdClass(Guard, {"lock_guard", "scoped_lock"}) &&
        any_of(Guard->getTemplateArgs().asArray(), isThreadMutex))
      return true;
    for (const FieldDecl *Field : Parts[I]->fields())
      if (!Field->hasAttr<SuppressAttr>())
        Add(Field->getType());
    for (const CXXBaseSpecifier &Base : Parts[I]->bases())
      Add(Base.getType());
  }
  return false;
}

LockGuard weft::asGuard(QualType Type, SourceLocation Where) {
  if (!holdsThreadMutex(Type))
    return {};
  return {Type->getBaseElementTypeUnsafe()->getAsCXXRecordDecl(), Where};
}

LockGuard weft::asGuard(const ValueDecl &Object) {
  const auto *Variable = dyn_cast<VarDecl>(&Object);
  if (Object.hasAttr<SuppressAttr>() ||
      (Variable && (!Variable->hasLocalStorage() ||
                    isStdClass(Object.getType()->getAsCXXRecordDecl(),
                               {"lock_guard", "scoped_lock"}))))
    return {};
  // A reference locks nothing, unless it keeps a temporary alive.
  const Expr *Value = Variable ? Variable->getInit() : nullptr;
  QualType Type = Value && Value->IgnoreImplicit()->isPRValue()
                      ? Object.getType().getNonReferenceType()
                      : Object.getType();
  LockGuard Guard = asGuard(Type, Object.getLocation());
  if (Guard && Object.getIdentifier())
    Guard.Name = &Object;
  return Guard;
}

LockGuard weft::findTemporaryGuard(const Expr &E) {
  // Not into a full expression, whose temporaries end with it.
  SmallVector<const Stmt *, 4> Worklist = {&E};
  while (!Worklist.empty()) {
    const auto *Part = cast<Expr>(Worklist.pop_back_val());
    if (isa<CXXBindTemporaryExpr>(Part))
      if (LockGuard Guard = asGuard(Part->getType(), Part->getExprLoc()))
        return Guard;
    if (isa<ParenExpr, CastExpr, MaterializeTemporaryExpr, MemberExpr>(Part))
      append_range(Worklist, Part->children());
    else if (const auto *Comma = dyn_cast<BinaryOperator>(Part);
             Comma && Comma->isCommaOp())
      append_range(Worklist, Comma->children());
  }
  return {};
}
