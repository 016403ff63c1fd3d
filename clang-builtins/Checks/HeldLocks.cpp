//===- HeldLocks.cpp - Which calls may hold a thread mutex ----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// A forward dataflow analysis on Clang's CFG. The thread-safety analysis lends
/// it the names of mutexes, but cannot do the job itself: libstdc++ has none of
/// its attributes, and it gives up on a mutex that only some paths hold.
///
/// So that `if (m.try_lock())` and `if (shared) m.unlock()` raise no false
/// alarm, each lock remembers the conditions under which it is held, and is
/// dropped on a branch that contradicts one.
///
//===----------------------------------------------------------------------===//

#include "Checks/HeldLocks.h"
#include "Checks/KnownFunctions.h"
#include "Checks/LockOperations.h"
#include "clang/AST/ExprCXX.h"
#include "clang/AST/StmtCXX.h"
#include "clang/Analysis/CFG.h"
#include "clang/Analysis/FlowSensitive/DataflowWorklist.h"
#include "clang/Basic/SourceManager.h"

using namespace clang;
using namespace clang::threadSafety;
using namespace weft;

/// How many conditions a path remembers. A lock remembers twice as many.
static constexpr size_t MaxKnown = 16;

namespace {

/// Whether an expression equals a constant.
struct Condition {
  /// The expression, up to spelling.
  uint64_t Subject;
  int64_t Constant;
  bool IsEqual;

  bool operator==(const Condition &) const = default;
  Condition operator!() const { return {Subject, Constant, !IsEqual}; }
  bool contradicts(Condition Other) const {
    return Subject == Other.Subject &&
           (Constant == Other.Constant ? IsEqual != Other.IsEqual
                                       : IsEqual && Other.IsEqual);
  }
};
using Conditions = SmallVector<Condition, 4>;

struct Held {
  LockName Mutex, Owner;
  SourceLocation Where;
  /// It is held only if all of these hold.
  Conditions When;
  /// Its guard cannot let go early, so no condition matters.
  bool IsScoped;
};

struct State {
  SmallVector<Held, 2> Locks;
  /// What holds on every path to here.
  Conditions Known;

  /// Returns whether that changed anything.
  bool join(const State &Other);
  void assume(Condition C);
  void unlock(const LockOperation &Op) { release(Op, Locks); }
};

class Analysis {
public:
  Analysis(const FunctionDecl &F, LockOperations &Operations)
      : F(F), Context(F.getASTContext()), Operations(Operations) {}

  void run(const CFG &Graph);

  /// For each site that can be reached, the lock that it may hold, if any.
  llvm::DenseMap<const void *, LockGuard> Guards;

private:
  uint64_t subjectOf(const Expr &E);
  std::optional<int64_t> constantOf(const Expr &E) const;
  Condition conditionOf(const Expr &E, bool Value);
  std::optional<bool> truthOf(const Expr &E, const Held &Lock);
  LockName askedGuardOf(const Expr &E);
  void forget(uint64_t Subject, State &Now) const;
  void apply(const LockSequence &Ops, const void *Site, const Stmt *S,
             State &Now);
  void assign(uint64_t Subject, const Expr *Value, State &Now);
  void step(const CFGElement &Element, State &Now);
  void branch(const Expr &Test, bool Value, State &Now);
  void select(const SwitchStmt &Switch, const Stmt *Label, State &Now);
  void enterHandler(const CXXTryStmt &Try, State &Now) const;
  void leaveLoop(const Stmt &Loop, State &Now) const;

  const FunctionDecl &F;
  ASTContext &Context;
  LockOperations &Operations;
  llvm::DenseMap<const Stmt *, LockSequence> OperationsAt;
  /// Subjects, each with a variable that it reads.
  llvm::DenseSet<std::pair<uint64_t, uint64_t>> Reads;
};

} // namespace

/// Leaves in \p Own what \p Other has too, and says if that is less.
static bool intersect(Conditions &Own, const Conditions &Other) {
  size_t Before = Own.size();
  erase_if(Own, [&](Condition C) { return !is_contained(Other, C); });
  return Own.size() != Before;
}

bool State::join(const State &Other) {
  bool Changed = intersect(Known, Other.Known);
  for (const Held &New : Other.Locks) {
    auto *Old = find_if(Locks, [&](const Held &H) {
      return H.Where == New.Where && isSame(H.Mutex, New.Mutex) &&
             (H.Owner == New.Owner || isSame(H.Owner, New.Owner));
    });
    if (Old != Locks.end()) {
      Changed |= intersect(Old->When, New.When);
    } else {
      Locks.push_back(New);
      Changed = true;
    }
  }
  return Changed;
}

static bool contradicts(const Conditions &All, Condition C) {
  return any_of(All, [&](Condition Each) { return Each.contradicts(C); });
}

static void add(Conditions &All, Condition C) {
  erase_if(All, [&](Condition Old) { return Old == C || Old.contradicts(C); });
  All.push_back(C);
  // The first are those under which a lock was taken, and by which it was got.
  if (All.size() > 2 * MaxKnown)
    All.erase(All.begin() + MaxKnown + 2);
}

void State::assume(Condition C) {
  erase_if(Locks, [&](const Held &H) {
    return !H.IsScoped && contradicts(H.When, C);
  });
  add(Known, C);
  if (Known.size() > MaxKnown)
    Known.erase(Known.begin());
  for (Held &H : Locks)
    add(H.When, C);
}

static uint64_t keyOf(const Decl &Variable) {
  return llvm::hash_value(Variable.getCanonicalDecl());
}

uint64_t Analysis::subjectOf(const Expr &E) {
  const Expr *Plain = E.IgnoreParenCasts();
  if (const auto *Store = dyn_cast<BinaryOperator>(Plain);
      Store && Store->getOpcode() == BO_Assign)
    return subjectOf(*Store->getLHS());
  if (const auto *Name = dyn_cast<DeclRefExpr>(Plain))
    return keyOf(*Name->getDecl());
  llvm::FoldingSetNodeID Shape;
  Plain->Profile(Shape, Context, /*Canonical=*/true);
  uint64_t Subject = Shape.ComputeHash();
  SmallVector<const Stmt *> Parts = {Plain};
  while (!Parts.empty())
    if (const Stmt *Part = Parts.pop_back_val();
        const auto *Name = dyn_cast_or_null<DeclRefExpr>(Part))
      Reads.insert({Subject, keyOf(*Name->getDecl())});
    else if (Part)
      append_range(Parts, Part->children());
  return Subject;
}

void Analysis::forget(uint64_t Subject, State &Now) const {
  auto IsAbout = [&](Condition C) {
    return C.Subject == Subject || Reads.contains({C.Subject, Subject});
  };
  erase_if(Now.Known, IsAbout);
  for (Held &H : Now.Locks)
    erase_if(H.When, IsAbout);
}

std::optional<int64_t> Analysis::constantOf(const Expr &E) const {
  if (Expr::EvalResult Result; E.EvaluateAsInt(Result, Context))
    return Result.Val.getInt().tryExtValue();
  if (bool Truth = true; !E.HasSideEffects(Context) &&
                         E.EvaluateAsBooleanCondition(Truth, Context) && !Truth)
    return 0;
  return std::nullopt;
}

/// Looks through `!` and comparisons with a constant.
Condition Analysis::conditionOf(const Expr &E, bool Value) {
  const Expr *Plain = E.IgnoreParenCasts();
  if (const auto *Not = dyn_cast<UnaryOperator>(Plain);
      Not && Not->getOpcode() == UO_LNot)
    return conditionOf(*Not->getSubExpr(), !Value);
  if (const auto *Hint = dyn_cast<CallExpr>(Plain);
      Hint && Hint->getBuiltinCallee() == Builtin::BI__builtin_expect)
    return conditionOf(*Hint->getArg(0), Value);
  if (const auto *Binary = dyn_cast<BinaryOperator>(Plain);
      Binary && Binary->isEqualityOp())
    for (auto [Side, Bound] : {std::pair(Binary->getLHS(), Binary->getRHS()),
                               std::pair(Binary->getRHS(), Binary->getLHS())})
      if (std::optional<int64_t> Constant = constantOf(*Bound)) {
        bool IsEqual = Value == (Binary->getOpcode() == BO_EQ);
        if (*Constant == 0 || Side->isKnownToHaveBooleanValue())
          return conditionOf(*Side, IsEqual == (*Constant != 0));
        return {subjectOf(*Side), *Constant, IsEqual};
      }
  return {subjectOf(*Plain), 0, !Value};
}

/// The guard that \p E asks whether it holds its mutex, or null.
LockName Analysis::askedGuardOf(const Expr &E) {
  const auto *Query = dyn_cast<CXXMemberCallExpr>(E.IgnoreParenCasts());
  return Query && Query->getMethodDecl() &&
                 isStdGuard(Query->getRecordDecl()) &&
                 (isa<CXXConversionDecl>(Query->getMethodDecl()) ||
                  plainNameOf(*Query->getMethodDecl()) == "owns_lock")
             ? Operations.nameOf(*Query->getImplicitObjectArgument())
             : nullptr;
}

/// The truth of \p E on the paths that hold \p Lock.
std::optional<bool> Analysis::truthOf(const Expr &E, const Held &Lock) {
  const Expr *Plain = E.IgnoreParenCasts();
  if (const auto *Not = dyn_cast<UnaryOperator>(Plain);
      Not && Not->getOpcode() == UO_LNot) {
    std::optional<bool> Inner = truthOf(*Not->getSubExpr(), Lock);
    return Inner.has_value() ? std::optional(Inner == false) : std::nullopt;
  }
  if (const auto *Logical = dyn_cast<BinaryOperator>(Plain);
      Logical && Logical->isLogicalOp()) {
    bool Decisive = Logical->getOpcode() == BO_LOr;
    std::optional<bool> Left = truthOf(*Logical->getLHS(), Lock);
    std::optional<bool> Right = truthOf(*Logical->getRHS(), Lock);
    if (Left == Decisive || Right == Decisive)
      return Decisive;
    return Left == Right ? Left : std::nullopt;
  }
  if (isSame(askedGuardOf(*Plain), Lock.Owner))
    return true;
  Condition IfTrue = conditionOf(*Plain, true);
  if (contradicts(Lock.When, !IfTrue))
    return true;
  if (contradicts(Lock.When, IfTrue))
    return false;
  return std::nullopt;
}

static const ValueDecl *declarationOf(LockName Name) {
  return Name ? CapabilityExpr(Name, StringRef(), false, false).valueDecl()
              : nullptr;
}

void Analysis::apply(const LockSequence &Ops, const void *Site, const Stmt *S,
                     State &Now) {
  auto Locks = [](const LockOperation &Op) {
    return Op.What == LockOperation::Lock || Op.What == LockOperation::TryLock;
  };
  // A callee that unlocks a mutex is trusted to do so before it suspends.
  State During = Now;
  for (const LockOperation &Op : make_filter_range(Ops, std::not_fn(Locks)))
    During.unlock(Op);
  LockGuard &Guard = Guards[Site];
  if (!Guard && !During.Locks.empty()) {
    const Held &Last = During.Locks.back();
    const NamedDecl *Owner = declarationOf(Last.Owner);
    const NamedDecl *Mutex = declarationOf(Last.Mutex);
    Guard = Owner ? LockGuard{Owner, Last.Where, LockGuard::Object}
                  : LockGuard{Mutex ? Mutex : &F, Last.Where,
                              Mutex ? LockGuard::Mutex : LockGuard::Object};
  }

  for (const LockOperation &Op : Ops)
    if (Locks(Op)) {
      Now.unlock(Op);
      std::optional<Condition> Got;
      if (const auto *E = dyn_cast_or_null<Expr>(S); E && Op.Success) {
        Got = conditionOf(*E, *Op.Success);
        forget(Got->Subject, Now);
      }
      const ValueDecl *Owner = declarationOf(Op.Owner);
      Now.Locks.push_back(
          {Op.Mutex, Op.Owner, S ? S->getBeginLoc() : F.getLocation(),
           Now.Known,
           Owner && isStdClass(Owner->getType()->getAsCXXRecordDecl(),
                               {"lock_guard", "scoped_lock"})});
      if (Got)
        Now.Locks.back().When.push_back(*Got);
    } else if (Op.What == LockOperation::Move) {
      for (Held &H : Now.Locks)
        if (isSame(H.Owner, Op.Mutex))
          H.Owner = Op.Owner;
    } else if (Op.What != LockOperation::Lend) {
      Now.unlock(Op);
    }
}

/// \p Subject inherits what is known of its new value, which may be null.
void Analysis::assign(uint64_t Subject, const Expr *Value, State &Now) {
  SmallVector<std::optional<bool>> Truths;
  for (const Held &H : Now.Locks)
    Truths.push_back(Value ? truthOf(*Value, H) : std::nullopt);
  forget(Subject, Now);
  if (std::optional<int64_t> Constant =
          Value ? constantOf(*Value) : std::nullopt)
    return Now.assume({Subject, *Constant, true});
  for (auto [H, Truth] : zip(Now.Locks, Truths))
    if (Truth.has_value())
      add(H.When, {Subject, 0, Truth == false});
}

void Analysis::step(const CFGElement &Element, State &Now) {
  const VarDecl *Ended = nullptr;
  if (auto Destructor = Element.getAs<CFGAutomaticObjDtor>())
    Ended = Destructor->getVarDecl();
  else if (auto Cleanup = Element.getAs<CFGCleanupFunction>())
    Ended = Cleanup->getVarDecl();
  if (Ended)
    return apply(Operations.ofEnd(*Ended), Ended, nullptr, Now);
  if (auto Temporary = Element.getAs<CFGTemporaryDtor>()) {
    // It may undo its own constructor, so it ends no guard's hold.
    for (const LockOperation &Op :
         Operations.ofEnd(*Temporary->getBindTemporaryExpr()))
      if (none_of(Now.Locks, [](const Held &H) { return H.Owner; }))
        Now.unlock(Op);
    return;
  }

  std::optional<CFGStmt> Statement = Element.getAs<CFGStmt>();
  if (!Statement)
    return;
  const Stmt *S = Statement->getStmt();
  auto [Ops, IsNew] = OperationsAt.try_emplace(S);
  if (IsNew)
    Ops->second = Operations.of(*S);
  apply(Ops->second, S, S, Now);
  if (const auto *Declaration = dyn_cast<DeclStmt>(S)) {
    if (const auto *V = dyn_cast<VarDecl>(Declaration->getSingleDecl());
        V && V->getType()->isScalarType() && V->hasLocalStorage())
      assign(keyOf(*V), V->getInit(), Now);
  } else if (const auto *Store = dyn_cast<BinaryOperator>(S);
             Store && Store->isAssignmentOp()) {
    assign(subjectOf(*Store->getLHS()),
           Store->isCompoundAssignmentOp() ? nullptr : Store->getRHS(), Now);
  } else if (const auto *Change = dyn_cast<UnaryOperator>(S);
             Change && Change->getSubExpr()->getType()->isScalarType() &&
             (Change->isIncrementDecrementOp() ||
              Change->getOpcode() == UO_AddrOf)) {
    forget(subjectOf(*Change->getSubExpr()), Now);
  }
}

void Analysis::branch(const Expr &Test, bool Value, State &Now) {
  if (const auto *Not = dyn_cast<UnaryOperator>(Test.IgnoreParenCasts());
      Not && Not->getOpcode() == UO_LNot)
    return branch(*Not->getSubExpr(), !Value, Now);
  if (const auto *Binary = dyn_cast<BinaryOperator>(Test.IgnoreParenCasts())) {
    // The CFG does not split it under `!`, around a temporary or after `do`.
    if (Binary->isLogicalOp())
      return erase_if(Now.Locks, [&](const Held &H) {
        return !H.IsScoped && truthOf(*Binary, H) == !Value;
      });
    if (Value && llvm::is_contained({BO_LT, BO_GT}, Binary->getOpcode()) &&
        constantOf(*Binary->getRHS()) == 0)
      Now.assume(conditionOf(*Binary->getLHS(), true));
  }
  LockName Guard = askedGuardOf(Test);
  if (!Guard)
    Now.assume(conditionOf(Test, Value));
  else if (!Value)
    Now.unlock({LockOperation::Unlock, Guard});
}

/// \p Label is null on the way that no case takes.
void Analysis::select(const SwitchStmt &Switch, const Stmt *Label, State &Now) {
  uint64_t Subject = subjectOf(*Switch.getCond());
  auto Assume = [&](const Stmt *Any, bool IsEqual) {
    if (const auto *Case = dyn_cast<CaseStmt>(Any); Case && !Case->getRHS())
      if (std::optional<int64_t> Constant = constantOf(*Case->getLHS()))
        Now.assume({Subject, *Constant, IsEqual});
  };
  if (Label)
    return Assume(Label, true);
  for (const SwitchCase *Case = Switch.getSwitchCaseList(); Case;
       Case = Case->getNextSwitchCase())
    Assume(Case, false);
}

/// The CFG runs no destructors on the way to a handler.
void Analysis::enterHandler(const CXXTryStmt &Try, State &Now) const {
  erase_if(Now.Locks, [&](const Held &H) {
    return !Context.getSourceManager().isBeforeInTranslationUnit(
        H.Where, Try.getBeginLoc());
  });
}

/// What is true on the first of the two ways out of \p Block, or null.
static const Expr *testOf(const CFGBlock &Block) {
  const Stmt *End = Block.getTerminatorStmt();
  if (Block.succ_size() != 2 || !End || !Block.getTerminator().isStmtBranch() ||
      isa<SwitchStmt, CXXTryStmt>(End))
    return nullptr;
  if (const Expr *Last = Block.getLastCondition())
    return Last;
  // A call that may throw ends a block, so the branch on it is in an empty one.
  const auto *Test = dyn_cast_or_null<Expr>(Block.getTerminatorCondition());
  while (const auto *Logical = dyn_cast_or_null<BinaryOperator>(Test)) {
    if (!Logical->isLogicalOp())
      break;
    Test = Logical->getRHS()->IgnoreParens();
  }
  return Test;
}

/// A loop that locks many mutexes is matched by one that unlocks them, but the
/// CFG has a path on which only the first of the two runs.
void Analysis::leaveLoop(const Stmt &Loop, State &Now) const {
  const Stmt *Body = nullptr;
  for (const Stmt *Child : Loop.children())
    Body = Child;
  erase_if(Now.Locks, [&](const Held &H) {
    return !H.Owner && mayBeAlias(H.Mutex) &&
           Context.getSourceManager().isPointWithin(
               H.Where, Body->getBeginLoc(), Body->getEndLoc());
  });
}

void Analysis::run(const CFG &Graph) {
  std::vector<std::optional<State>> Entering(Graph.getNumBlockIDs());
  apply(Operations.ofEntry(F), &F, nullptr,
        Entering[Graph.getEntry().getBlockID()].emplace());
  PostOrderCFGView Order(&Graph);
  ForwardDataflowWorklist Worklist(Graph, &Order);
  Worklist.enqueueBlock(&Graph.getEntry());
  while (const CFGBlock *Block = Worklist.dequeue()) {
    State Now = Entering[Block->getBlockID()].value_or(State());
    for (const CFGElement &Element : *Block)
      step(Element, Now);
    const Stmt *End = Block->getTerminatorStmt();
    if (const auto *Try = dyn_cast_or_null<CXXTryStmt>(End))
      enterHandler(*Try, Now);

    const Expr *Test = testOf(*Block);
    for (auto [Index, Edge] : enumerate(Block->succs())) {
      const CFGBlock *Next = Edge;
      if (!Next)
        continue;
      State Along = Now;
      if (Test)
        branch(*Test, Index == 0, Along);
      else if (const auto *Switch = dyn_cast_or_null<SwitchStmt>(End))
        select(*Switch,
               Index + 1 == Block->succ_size() ? nullptr : Next->getLabel(),
               Along);
      if (Index == 1 &&
          isa_and_nonnull<ForStmt, CXXForRangeStmt, WhileStmt>(End))
        leaveLoop(*End, Along);
      std::optional<State> &There = Entering[Next->getBlockID()];
      bool Changed = !There || There->join(Along);
      if (!There)
        There = std::move(Along);
      if (Changed)
        Worklist.enqueueBlock(Next);
    }
  }
}

void weft::findHeldLocks(const FunctionDecl &Definition,
                         MutableArrayRef<Call> Calls,
                         LockOperations &Operations) {
  CFG::BuildOptions Options;
  Options.AddEHEdges = Options.AddImplicitDtors = Options.AddTemporaryDtors =
      true;
  Options.setAllAlwaysAdd();
  std::unique_ptr<CFG> Graph = CFG::buildCFG(
      &Definition, Definition.getBody(), &Definition.getASTContext(), Options);
  if (!Graph)
    return;
  Analysis Flow(Definition, Operations);
  Flow.run(*Graph);
  for (Call &C : Calls)
    if (!C.Guard)
      C.Guard = Flow.Guards.lookup(C.Site);
}
