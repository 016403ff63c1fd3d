//===- LockOperations.h - What locks a thread mutex -----------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_CLANG_BUILTINS_CHECKS_LOCKOPERATIONS_H
#define WEFT_CLANG_BUILTINS_CHECKS_LOCKOPERATIONS_H

#include "clang/Analysis/Analyses/ThreadSafetyCommon.h"
#include <optional>

namespace weft {

/// A mutex or a guard, as the thread-safety analysis spells it.
using LockName = const clang::threadSafety::til::SExpr *;

struct LockOperation {
  enum Kind : uint8_t {
    Lock,
    TryLock,
    Unlock,
    /// Unlocks a mutex that is sure to be held, by this name or another.
    UnlockHeld,
    /// Unlocks every mutex that is part of the object, or every one that has no
    /// guard if that is null.
    UnlockParts,
    /// The callee unlocks it while it waits, and locks it again.
    Lend,
    /// The guard `Mutex` hands what it holds to `Owner`.
    Move
  } What;
  LockName Mutex;
  /// The guard that will unlock it, if any.
  LockName Owner = nullptr;
  /// The truth of the call's result if it got the lock.
  std::optional<bool> Success = std::nullopt;
};
using LockSequence = llvm::SmallVector<LockOperation, 2>;

/// Knows the standard's mutexes and guards, those of POSIX and C11, and the
/// functions that wrap them, by their bodies or thread-safety attributes. In
/// doubt, it says that a mutex is unlocked.
class LockOperations {
public:
  /// A quick test, which errs towards yes.
  bool mayUseLocks(const clang::FunctionDecl *F, unsigned Depth = 0);

  /// \p S is an element of a CFG.
  LockSequence of(const clang::Stmt &S);
  LockSequence ofEnd(const clang::VarDecl &Variable);
  LockSequence ofEnd(const clang::CXXBindTemporaryExpr &Temporary);
  /// What \p F requires its callers to hold.
  LockSequence ofEntry(const clang::FunctionDecl &F);

  LockName nameOf(const clang::Expr &Object) { return nameOf(Object, nullptr); }

private:
  using Context = clang::threadSafety::SExprBuilder::CallingContext;
  /// A call, with its arguments as the caller's context spells them.
  struct Invocation {
    const clang::FunctionDecl &Callee;
    LockName Self;
    llvm::ArrayRef<const clang::Expr *> Arguments;
    Context *Caller;
  };

  LockName nameOf(const clang::Expr &Object, Context *In);
  void addElement(const clang::Stmt &S, Context *In, LockSequence &Out);
  void addCall(const Invocation &Call, LockSequence &Out);
  void addConstruction(const clang::CXXConstructExpr &Made, LockName Object,
                       Context *In, LockSequence &Out);
  bool addPrimitive(const Invocation &Call, LockSequence &Out);
  bool addGuardMethod(const Invocation &Call, LockSequence &Out);
  bool addAnnotated(const Invocation &Call, Context &Inner, LockSequence &Out);
  void addBody(const clang::Stmt &Body, Context *In, bool IsCertain,
               LockSequence &Out);
  void addGuard(LockName Owner, const clang::Expr &Value, Context *In,
                LockSequence &Out);
  LockSequence lockingOf(clang::QualType Type, LockName Mutex);
  bool guardsThreadMutex(clang::QualType Guard);

  llvm::BumpPtrAllocator Memory;
  clang::threadSafety::til::MemRegionRef Arena{&Memory};
  clang::threadSafety::SExprBuilder Builder{Arena};
  llvm::DenseMap<std::pair<const clang::FunctionDecl *, unsigned>, bool>
      UsesLocks;
  /// How many bodies are being read.
  unsigned Nesting = 0;
  /// How many nodes have been, since the outermost began.
  unsigned NumRead = 0;
};

/// Whether \p Class is one of the standard's guards, of any kind of mutex.
bool isStdGuard(const clang::CXXRecordDecl *Class);

bool isSame(LockName A, LockName B);

/// Whether \p Op, which does not lock, ends the hold of \p Owner on \p Mutex.
bool unlocks(const LockOperation &Op, LockName Mutex, LockName Owner);

/// Whether \p Name goes through a call, a subscript, or a pointer or a
/// reference that is not a parameter.
bool mayBeAlias(LockName Name);

/// Whether \p Op may be the end of that hold, though the names differ.
bool mayUnlockAlias(const LockOperation &Op, LockName Mutex, LockName Owner);

/// Erases from \p Locks those that \p Op ends.
template <class List> void release(const LockOperation &Op, List &Locks) {
  auto Ends = llvm::any_of(Locks,
                           [&](const auto &Lock) {
                             return unlocks(Op, Lock.Mutex, Lock.Owner);
                           })
                  ? unlocks
                  : mayUnlockAlias;
  llvm::erase_if(Locks, [&](const auto &Lock) {
    return Ends(Op, Lock.Mutex, Lock.Owner);
  });
}

} // namespace weft

#endif // WEFT_CLANG_BUILTINS_CHECKS_LOCKOPERATIONS_H
