//===- PathStates.cpp - Which paths the constants in phis allow -----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Analysis/PathStates.h"
#include "llvm/ADT/BitVector.h"
#include "llvm/Analysis/AssumptionCache.h"
#include "llvm/Analysis/ConstantFolding.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/PatternMatch.h"
#include <unordered_map>

using namespace llvm;
using namespace llvm::PatternMatch;
using namespace weft;

/// Arithmetic that has more results than this is taken for a loop's counter.
static constexpr unsigned MaxResults = 4;
/// As a block gains more states than this, values are given up.
static constexpr unsigned StatesPerBlock = 64;

static bool isFoldable(const Value &V) {
  // A comparison of two variables seldom folds, and would bring in counters.
  if (const auto *Compare = dyn_cast<ICmpInst>(&V);
      Compare && !isa<Constant>(Compare->getOperand(1)))
    return false;
  return isa<PHINode, SelectInst, ICmpInst, CastInst, BinaryOperator,
             FreezeInst>(V) &&
         V.getType()->isIntOrPtrTy();
}

static bool isException(const Value &V) {
  const auto *Half = dyn_cast<ExtractValueInst>(&V);
  return Half && V.getType()->isPointerTy() &&
         isa<LandingPadInst>(Half->getAggregateOperand());
}

Value *weft::conditionOf(const Instruction &Terminator) {
  if (const auto *Branch = dyn_cast<BranchInst>(&Terminator))
    return Branch->isConditional() ? Branch->getCondition() : nullptr;
  const auto *Switch = dyn_cast<SwitchInst>(&Terminator);
  return Switch ? Switch->getCondition() : nullptr;
}

void weft::addToSlice(Value &Condition, ValueSet &Slice) {
  SmallVector<Value *> Worklist = {&Condition};
  while (!Worklist.empty()) {
    Value *V = Worklist.pop_back_val();
    if (!isa<Constant>(V) && Slice.insert(V) && isFoldable(*V))
      append_range(Worklist, cast<Instruction>(V)->operand_values());
  }
}

bool weft::isDecidedByPath(const ValueSet &Slice) {
  return any_of(Slice, IsaPred<PHINode>) && all_of(Slice, [](const Value *V) {
           return isa<AllocaInst>(V) ||
                  (isFoldable(*V) &&
                   (!isa<BinaryOperator>(V) || V->getType()->isIntegerTy(1)));
         });
}

namespace {

/// What is known of the followed values, by their number. A fact is a constant,
/// or Explorer::NonNull. It is copied and hashed on every edge, so it is flat.
class Facts {
public:
  using Entry = std::pair<size_t, Constant *>;

  Constant *lookup(unsigned Number) const {
    auto Found = lower_bound(Sorted, Entry(Number, nullptr), less_first());
    return Found != Sorted.end() && Found->first == Number ? Found->second
                                                           : nullptr;
  }
  /// Null forgets the value.
  void set(unsigned Number, Constant *Fact) {
    auto Place = lower_bound(Sorted, Entry(Number, nullptr), less_first());
    bool IsKnown = Place != Sorted.end() && Place->first == Number;
    if (IsKnown && Fact)
      Place->second = Fact;
    else if (IsKnown)
      Sorted.erase(Place);
    else if (Fact)
      Sorted.emplace(Place, Number, Fact);
  }
  void forgetIf(auto Test) {
    erase_if(Sorted, [&](const Entry &Each) { return Test(Each.first); });
  }
  size_t size() const { return Sorted.size(); }

  bool operator==(const Facts &) const = default;
  struct Hash {
    size_t operator()(const Facts &Known) const {
      return hash_combine_range(Known.Sorted);
    }
  };

private:
  std::vector<Entry> Sorted;
};

class Explorer {
public:
  Explorer(Function &F, const ValueSet &Followed, bool Learns,
           unsigned Patience);
  std::optional<PathStates> run(Effort &Time);

private:
  struct BlockInfo {
    /// Those that are live after the block's phis.
    BitVector Live;
    std::unordered_map<Facts, unsigned, Facts::Hash> Nodes;
  };

  void findLiveRange(Value &V, unsigned Number);
  void visit(unsigned Node);
  unsigned enter(BasicBlock &From, BasicBlock &To, const Facts &Before);
  unsigned findNode(BasicBlock &BB, Facts Known);
  void giveUpCounter(Instruction &Step);
  void giveUpMostVaried(const BlockInfo &Info);

  Constant *factOf(Value &V, const Facts &Known) const;
  void setFact(Value &V, Constant *Fact, Facts &Known) const;
  Constant *factOfIncoming(Use &U, const Facts &Known);
  Constant *evaluate(Instruction &I, const Facts &Known);
  void learn(Value &Condition, bool IsTrue, Facts &Known) const;
  void note(Constant *&Common, bool IsFirst, Constant *Fact) const;
  void define(Value &V, Constant *Fact, Facts &Known);

  Function &F;
  const ValueSet &Followed;
  const bool Learns;
  const unsigned Patience;
  Constant *const NonNull;
  DominatorTree DT;
  AssumptionCache Assumptions;
  DenseMap<const Value *, unsigned> Numbers;
  DenseMap<const BasicBlock *, BlockInfo> Blocks;
  DenseMap<const Value *, SmallPtrSet<Constant *, MaxResults>> Results;
  DenseMap<const Use *, bool> IsNonNull;
  BitVector GivenUp;
  std::vector<const Facts *> FactsOfNode;
  PathStates States;
};

} // namespace

Explorer::Explorer(Function &F, const ValueSet &Followed, bool Learns,
                   unsigned Patience)
    : F(F), Followed(Followed), Learns(Learns), Patience(Patience),
      NonNull(ConstantTokenNone::get(F.getContext())), DT(F), Assumptions(F),
      GivenUp(Followed.size()) {
  for (BasicBlock &BB : F)
    Blocks[&BB].Live.resize(Followed.size());
  for (auto [Number, V] : enumerate(Followed))
    Numbers[V] = Number;
  for (auto [Number, V] : enumerate(Followed))
    findLiveRange(*V, Number);
}

/// Only the uses that can lead to a branch count.
void Explorer::findLiveRange(Value &V, unsigned Number) {
  const auto *Definition = dyn_cast<Instruction>(&V);
  const BasicBlock *Home =
      Definition ? Definition->getParent() : &F.getEntryBlock();
  SmallVector<const BasicBlock *> Worklist;
  for (Use &U : V.uses()) {
    auto *User = cast<Instruction>(U.getUser());
    if (conditionOf(*User) != &V &&
        !(Numbers.contains(User) && isFoldable(*User)))
      continue;
    auto *Phi = dyn_cast<PHINode>(User);
    Worklist.push_back(Phi ? Phi->getIncomingBlock(U) : User->getParent());
  }
  while (!Worklist.empty()) {
    const BasicBlock *BB = Worklist.pop_back_val();
    BitVector &Live = Blocks[BB].Live;
    if (Live.test(Number) || (BB == Home && !isa<PHINode>(V)))
      continue;
    Live.set(Number);
    if (BB != Home)
      append_range(Worklist, predecessors(BB));
  }
}

Constant *Explorer::factOf(Value &V, const Facts &Known) const {
  if (auto *Fixed = dyn_cast<Constant>(&V))
    return isa<UndefValue>(V) && !isa<PoisonValue>(V) ? nullptr : Fixed;
  if (isa<AllocaInst>(V) || isException(V))
    return NonNull;
  auto Number = Numbers.find(&V);
  return Number == Numbers.end() ? nullptr : Known.lookup(Number->second);
}

void Explorer::setFact(Value &V, Constant *Fact, Facts &Known) const {
  if (auto Number = Numbers.find(&V); Number != Numbers.end())
    Known.set(Number->second, GivenUp.test(Number->second) ? nullptr : Fact);
}

/// Poison may stand for any constant.
void Explorer::note(Constant *&Common, bool IsFirst, Constant *Fact) const {
  if (Fact == NonNull)
    Fact = nullptr;
  if (IsFirst || isa_and_nonnull<PoisonValue>(Common))
    Common = Fact;
  else if (Fact != Common && !isa_and_nonnull<PoisonValue>(Fact))
    Common = nullptr;
}

void Explorer::define(Value &V, Constant *Fact, Facts &Known) {
  auto [Common, IsFirst] = States.Constants.try_emplace(&V);
  note(Common->second, IsFirst, Fact);
  setFact(V, Fact, Known);
}

Constant *Explorer::factOfIncoming(Use &U, const Facts &Known) {
  Constant *Fact = factOf(*U, Known);
  auto [Common, IsFirst] = States.Incoming.try_emplace(&U);
  note(Common->second, IsFirst, Fact);
  if (Fact || !U->getType()->isPointerTy())
    return Fact;
  auto [Cached, IsNew] = IsNonNull.try_emplace(&U);
  if (IsNew)
    Cached->second = isKnownNonZero(
        U, {F.getDataLayout(), &DT, &Assumptions,
            cast<PHINode>(U.getUser())->getIncomingBlock(U)->getTerminator()});
  return Cached->second ? NonNull : nullptr;
}

Constant *Explorer::evaluate(Instruction &I, const Facts &Known) {
  if (!isFoldable(I))
    return nullptr;
  SmallVector<Constant *, 3> Operands;
  for (Value *Operand : I.operand_values())
    Operands.push_back(factOf(*Operand, Known));

  if (isa<SelectInst>(I)) {
    if (const auto *Choice = dyn_cast_or_null<ConstantInt>(Operands[0]))
      return Operands[Choice->isOne() ? 1 : 2];
    return Operands[1] == Operands[2] ? Operands[1] : nullptr;
  }
  if (isa<FreezeInst>(I))
    return isa_and_nonnull<PoisonValue>(Operands[0]) ? nullptr : Operands[0];
  if (const auto *Compare = dyn_cast<ICmpInst>(&I);
      Compare && Compare->isEquality() && Operands[0] == NonNull &&
      isa_and_nonnull<ConstantPointerNull>(Operands[1]))
    return ConstantInt::getBool(I.getType(), !Compare->isTrueWhenEqual());
  if (isa<BinaryOperator>(I))
    if (Constant *Absorber =
            ConstantExpr::getBinOpAbsorber(I.getOpcode(), I.getType());
        Absorber && is_contained(Operands, Absorber))
      return Absorber;
  if (is_contained(Operands, nullptr) || is_contained(Operands, NonNull))
    return nullptr;

  Constant *Result = ConstantFoldInstOperands(&I, Operands, F.getDataLayout());
  if (isa_and_nonnull<UndefValue>(Result) && !isa<PoisonValue>(Result))
    return nullptr;
  if (!isa<BinaryOperator>(I))
    return Result;
  auto &Seen = Results[&I];
  if (Seen.size() <= MaxResults && Seen.insert(Result).second &&
      Seen.size() > MaxResults)
    giveUpCounter(I);
  return Seen.size() <= MaxResults ? Result : nullptr;
}

/// With every phi that may hold it, and whatever is added to those.
void Explorer::giveUpCounter(Instruction &Step) {
  SmallVector<Value *> Worklist = {&Step};
  while (!Worklist.empty()) {
    Value *V = Worklist.pop_back_val();
    auto Number = Numbers.find(V);
    if (Number == Numbers.end() || GivenUp.test(Number->second) ||
        !isa<PHINode, BinaryOperator>(V))
      continue;
    GivenUp.set(Number->second);
    append_range(Worklist, cast<User>(V)->operand_values());
    append_range(Worklist, V->users());
  }
}

/// Only whether a condition holds, and whether a pointer is null.
void Explorer::learn(Value &Condition, bool IsTrue, Facts &Known) const {
  if (!Learns)
    return;
  setFact(Condition, ConstantInt::getBool(F.getContext(), IsTrue), Known);
  Value *Left = nullptr;
  Value *Right = nullptr;
  CmpPredicate Predicate;
  if (match(&Condition, m_Not(m_Value(Left)))) {
    learn(*Left, !IsTrue, Known);
  } else if (IsTrue ? match(&Condition,
                            m_LogicalAnd(m_Value(Left), m_Value(Right)))
                    : match(&Condition,
                            m_LogicalOr(m_Value(Left), m_Value(Right)))) {
    learn(*Left, IsTrue, Known);
    learn(*Right, IsTrue, Known);
  } else if (match(&Condition, m_ICmp(Predicate, m_Value(Left), m_Zero())) &&
             ICmpInst::isEquality(Predicate) &&
             Left->getType()->isPointerTy() && !factOf(*Left, Known)) {
    bool IsNull = IsTrue == (Predicate == ICmpInst::ICMP_EQ);
    setFact(*Left, IsNull ? Constant::getNullValue(Left->getType()) : NonNull,
            Known);
  }
}

/// The states that exist stay, which is sound: each stands for real facts.
void Explorer::giveUpMostVaried(const BlockInfo &Info) {
  std::optional<unsigned> Worst;
  std::tuple<bool, bool, size_t> WorstRank;
  for (unsigned Number : Info.Live.set_bits()) {
    if (GivenUp.test(Number))
      continue;
    SmallPtrSet<Constant *, 8> Seen;
    for (const Facts &Known : make_first_range(Info.Nodes))
      Seen.insert(factOf(*Followed[Number], Known));
    // What branches taught goes first, then flags, and a fiber's place last.
    std::tuple Rank(!isa<PHINode>(Followed[Number]),
                    Followed[Number]->getType()->isIntegerTy(1), Seen.size());
    if (Seen.size() > 1 && (!Worst || Rank > WorstRank)) {
      Worst = Number;
      WorstRank = Rank;
    }
  }
  States.IsCoarse = true;
  if (Worst)
    GivenUp.set(*Worst);
}

unsigned Explorer::findNode(BasicBlock &BB, Facts Known) {
  BlockInfo &Info = Blocks[&BB];
  Known.forgetIf([&](unsigned Number) {
    return !Info.Live.test(Number) || GivenUp.test(Number);
  });
  auto [Node, IsNew] =
      Info.Nodes.try_emplace(std::move(Known), States.Nodes.size());
  if (IsNew) {
    States.Nodes.push_back({&BB, {}});
    FactsOfNode.push_back(&Node->first);
    if (Info.Nodes.size() >= size_t{StatesPerBlock} * Patience &&
        Info.Nodes.size() % 16 == 0)
      giveUpMostVaried(Info);
  }
  return Node->second;
}

unsigned Explorer::enter(BasicBlock &From, BasicBlock &To,
                         const Facts &Before) {
  Facts After = Before;
  for (PHINode &Phi : To.phis())
    if (Numbers.contains(&Phi))
      define(Phi,
             factOfIncoming(Phi.getOperandUse(Phi.getBasicBlockIndex(&From)),
                            Before),
             After);
  return findNode(To, std::move(After));
}

void Explorer::visit(unsigned Node) {
  BasicBlock &BB = *States.Nodes[Node].Block;
  Facts Known = *FactsOfNode[Node];
  for (Instruction &I : make_range(BB.getFirstNonPHIIt(), BB.end()))
    if (Numbers.contains(&I))
      define(I, evaluate(I, Known), Known);
    else if (isa<AssumeInst>(I))
      learn(*I.getOperand(0), true, Known);

  Instruction &Terminator = *BB.getTerminator();
  Value *Condition = conditionOf(Terminator);
  Constant *Fact = Condition ? factOf(*Condition, Known) : nullptr;
  std::optional<unsigned> Taken;
  if (isa_and_nonnull<PoisonValue>(Fact))
    Taken = PathStates::Never;
  else if (auto *Choice = dyn_cast_or_null<ConstantInt>(Fact))
    Taken = isa<BranchInst>(Terminator) ? Choice->isZero()
                                        : cast<SwitchInst>(Terminator)
                                              .findCaseValue(Choice)
                                              ->getSuccessorIndex();

  SmallVector<unsigned, 2> Successors;
  for (auto [Index, Next] : enumerate(successors(&BB))) {
    if (Taken && Index != Taken) {
      Successors.push_back(PathStates::Never);
      continue;
    }
    if (!Condition || Taken || !isa<BranchInst>(Terminator)) {
      Successors.push_back(enter(BB, *Next, Known));
      continue;
    }
    Facts OnEdge = Known;
    learn(*Condition, Index == 0, OnEdge);
    Successors.push_back(enter(BB, *Next, OnEdge));
  }
  States.Nodes[Node].Successors = std::move(Successors);
}

std::optional<PathStates> Explorer::run(Effort &Time) {
  findNode(F.getEntryBlock(), {});
  for (unsigned Node = 0; Node != States.Nodes.size(); ++Node) {
    // A node takes longer the more facts it has.
    if (!Time.spend(1 + FactsOfNode[Node]->size() / 8))
      return std::nullopt;
    visit(Node);
  }
  return std::move(States);
}

std::optional<PathStates> PathStates::ofAll(Function &F, Effort &Time,
                                            unsigned Patience) {
  ValueSet Slice;
  for (BasicBlock &BB : F)
    if (Value *Condition = conditionOf(*BB.getTerminator()))
      addToSlice(*Condition, Slice);
  return Explorer(F, Slice, /*Learns=*/true, Patience).run(Time);
}

std::optional<PathStates> PathStates::of(Function &F, const ValueSet &Slice,
                                         Effort &Time) {
  return Explorer(F, Slice, /*Learns=*/false, /*Patience=*/1).run(Time);
}
