//===- MergeFiber.cpp - Make a fiber a part of its maker ------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// The fiber's storage becomes a local, and its first function is inlined.
/// Then, until nothing is left to do, PointerFlow finds the calls that can get
/// at a handle of the fiber or of its maker. A switch becomes a branch, and any
/// other call is inlined. If no handle escapes after that, nobody else can
/// resume either side, and the two are one thread of control with two program
/// counters.
///
//===----------------------------------------------------------------------===//

#include "Transforms/Elision/MergeFiber.h"
#include "Analysis/PointerFlow.h"
#include "Analysis/SuspendAnalysis.h"
#include "SwitchBuilder.h"
#include "Transforms/Elision/Claims.h"
#include "Transforms/Elision/EndOfStack.h"
#include "Transforms/Elision/Loans.h"
#include "Transforms/Elision/Localise.h"
#include "Transforms/Elision/LowerLoans.h"
#include "Transforms/Elision/Refusal.h"
#include "Transforms/Elision/SkipThrow.h"
#include "Transforms/Elision/Surgery.h"
#include "Transforms/Elision/Untangle.h"
#include "llvm/ADT/DepthFirstIterator.h"
#include "llvm/Analysis/TargetLibraryInfo.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Verifier.h"
#include "llvm/Support/CommandLine.h"
#include "llvm/Transforms/InstCombine/InstCombine.h"
#include "llvm/Transforms/Scalar/SROA.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/Local.h"

using namespace llvm;
using namespace weft;

static cl::opt<unsigned>
    MaxEdges("weft-elide-max-edges", cl::init(2000), cl::Hidden,
             cl::desc("The most pairs of a switch and a place where the other "
                      "side may wait"));
static constexpr unsigned MaxProofRounds = 4;

namespace {

class Merger {
public:
  Merger(CreateCall Create, Flattener &Calls, FunctionAnalysisManager &FAM);

  Error bringInFiber();
  /// Rewrites the calls that \p Flow shows to need it. Returns whether any did.
  Expected<bool> advance(const PointerFlow &Flow);
  Error proveNoEscape(PointerFlow &Flow);
  /// Leaves valid IR.
  void finish(const PointerFlow &Flow, unsigned Number);
  Error proveClaims(Effort &Time);
  Error checkCalls() const;

private:
  /// A value on whose targets a rewrite relied while they could still grow.
  struct Reliance {
    WeakTrackingVH V;
    SmallVector<Value *, 2> Objects;
    StringRef Otherwise;
  };

  Error findEscape(const PointerFlow &Flow) const;
  SmallVector<Function *, 2> relyOnFunctions(Value &V, const PointerFlow &Flow);
  Expected<bool> mergeSwitch(SwitchCall Switch, const PointerFlow &Flow);
  bool isAboutFiber(CallBase &Call, const PointerFlow &Flow) const;
  void answer(CallBase &Question);

  CreateCall Create;
  Function &F;
  Flattener &Calls;
  FunctionAnalysisManager &FAM;
  const TargetLibraryInfo &TLI;
  Claims Claimed;
  BasicBlock *Birthplace = nullptr;
  AllocaInst *Handle;
  AllocaInst *Storage;
  AllocaInst *Loan = nullptr;
  Switchboard Switches;
  SmallVector<Reliance> Reliances;
  /// The runtime's calls that take the handle or the storage.
  SmallVector<CallBase *> Questions;
  bool MustBeIsolated = false;
};

} // namespace

static uint64_t numberIn(const Value *V) {
  return cast<ConstantInt>(V)->getZExtValue();
}

Merger::Merger(CreateCall Create, Flattener &Calls,
               FunctionAnalysisManager &FAM)
    : Create(Create), F(*Create.call().getFunction()), Calls(Calls), FAM(FAM),
      TLI(FAM.getResult<TargetLibraryAnalysis>(F)), Claimed(F),
      Handle(createLocal(F, 1, Align(1), "weft.handle")),
      Storage(createLocal(F, numberIn(Create.size()),
                          Align(numberIn(Create.alignment())), "weft.storage")),
      Switches(
          Create.call(), *Handle,
          [&](CallBase &Call, CallBase &Switch) {
            Calls.runLike(Call, Switch);
          },
          [&](CallBase &Switch) { return Calls.loanFor(Switch); }) {}

Error Merger::bringInFiber() {
  CallInst &Creation = Create.call();
  auto &Start = *cast<Function>(Create.start());
  Birthplace = SplitBlock(Creation.getParent(), Creation.getIterator());
  IRBuilder<> B(&Creation);
  Claimed.begin(B, Claims::Fiber);
  B.CreateLifetimeStart(Storage);
  Loan = createLoan(B);
  Creation.replaceAllUsesWith(
      createPair(B, Creation.getType(), Handle, Storage));

  // A function may be injected into a fiber that has not started, too.
  LLVMContext &Context = F.getContext();
  if (!F.hasPersonalityFn())
    F.setPersonalityFn(
        Start.hasPersonalityFn()
            ? Start.getPersonalityFn()
            : cast<Constant>(F.getParent()
                                 ->getOrInsertFunction(
                                     "__gxx_personality_v0",
                                     FunctionType::get(B.getInt32Ty(), true))
                                 .getCallee()));
  BasicBlock *End = createEndOfStack(F);
  auto *Started = BasicBlock::Create(Context, "weft.start", &F);
  auto *Never = BasicBlock::Create(Context, "", &F);
  B.SetInsertPoint(BasicBlock::Create(Context, "", &F));
  Type *Ptr = B.getPtrTy();
  InvokeInst *Wait = B.CreateInvoke(
      F.getParent()->getOrInsertFunction(symbol::Switch, Creation.getType(),
                                         Ptr, Ptr, Ptr),
      Started, End, SmallVector<Value *, 3>(3, PoisonValue::get(Ptr)));
  B.SetInsertPoint(Started);
  InvokeInst *First = B.CreateInvoke(&Start, Never, End,
                                     {createTransferWord(B, Wait, 0),
                                      createTransferWord(B, Wait, 1), Storage});
  B.SetInsertPoint(Never);
  B.CreateUnreachable();

  Calls.runInFiber(*Wait, *Loan);
  Calls.runInFiber(*First, *Loan);
  Switches.addStart(SwitchCall::match(*Wait).value());
  return Calls.inlineCall(*First, "it runs").takeError();
}

static bool isReturned(const Instruction &Escape) {
  const Value *Address = getLoadStorePointerOperand(&Escape);
  const auto *Result =
      Address ? dyn_cast<Argument>(getUnderlyingObject(Address)) : nullptr;
  return isa<ReturnInst>(Escape) || (Result && Result->hasStructRetAttr());
}

Error Merger::findEscape(const PointerFlow &Flow) const {
  auto [To, By] = Flow.escapeOf(*Handle);
  if (!By)
    return Error::success();
  if (To == PointerFlow::Outside::Caller)
    return make_error<Refusal>(isReturned(*By)
                                   ? "its handle is returned"
                                   : "its handle is stored through an argument",
                               By, /*LeavesFunction=*/true);
  if (By->mayWriteToMemory())
    return refuse("its handle is stored where other code can reach it", By);
  return refuse(Twine("its handle may be used in an instruction '") +
                    By->getOpcodeName() + "'",
                By);
}

/// Empty unless \p V is known to be one of some functions, or null.
SmallVector<Function *, 2> Merger::relyOnFunctions(Value &V,
                                                   const PointerFlow &Flow) {
  PointerFlow::Targets Targets = Flow.targetsOf(V);
  if (Targets.Elsewhere != PointerFlow::Outside::Nowhere)
    return {};
  SmallVector<Function *, 2> Functions;
  for (auto [Object, Offset] : Targets.Places) {
    if (!isa<Function>(Object) || Offset != 0)
      return {};
    Functions.push_back(cast<Function>(Object));
  }
  if (!Functions.empty())
    Reliances.push_back({&V,
                         {Functions.begin(), Functions.end()},
                         "its handle is passed to an indirect call"});
  return Functions;
}

Expected<bool> Merger::mergeSwitch(SwitchCall Switch, const PointerFlow &Flow) {
  CallBase &Call = Switch.call();
  if (!Flow.targetsOf(*Switch.target()).mayBe(*Handle))
    return false;
  if (Switch.keepsFEnv())
    return refuse("it has its own floating-point state, under -fweft-fenv");
  if (Call.hasFnAttr(attribute::NoElide))
    return refuse("a switch was compiled with -fno-weft-elide", &Call);
  if (Call.isMustTailCall())
    return refuse("a switch is a musttail call", &Call);

  SmallVector<Function *, 2> Injected =
      relyOnFunctions(*Switch.injected(), Flow);
  auto *Type = FunctionType::get(Call.getType(),
                                 {Handle->getType(), Handle->getType()}, false);
  if (Switch.injects() &&
      (Injected.empty() || any_of(Injected, [&](const Function *Fn) {
         return Fn->getFunctionType() != Type ||
                Fn->getCallingConv() != CallingConv::C;
       })))
    return refuse("a switch injects a function that is not known", &Call);
  if (!isa<Function>(Switch.injected()))
    Injected.insert(Injected.begin(), nullptr);

  Reliances.push_back(
      {Switch.target(), {Handle}, "a switch may go to it or to another fiber"});
  Switches.add(Switch, Calls.sideOf(Call), Injected);
  if (Switches.countEdges() > MaxEdges)
    return refuse("it and its maker have too many switches");
  return true;
}

bool Merger::isAboutFiber(CallBase &Call, const PointerFlow &Flow) const {
  if (Call.arg_empty() || !Call.getArgOperand(0)->getType()->isPointerTy())
    return false;
  PointerFlow::Targets Subject = Flow.targetsOf(*Call.getArgOperand(0));
  if (isCallOf(Call, symbol::CanResume))
    return Subject.mayBe(*Handle);
  return Subject.mayBe(*Storage) &&
         any_of(std::array{symbol::Destroy, symbol::IsElided,
                           symbol::IsIsolated, symbol::HasNoCleanups,
                           symbol::List, symbol::Holds},
                [&](StringRef Name) { return isCallOf(Call, Name); });
}

Expected<bool> Merger::advance(const PointerFlow &Flow) {
  if (Error E = findEscape(Flow))
    return E;
  PointerFlow::Objects Holders = Flow.findHolders(*Handle);
  PointerFlow::Objects Owners = Flow.findHolders(*Storage);
  auto Gets = [&](CallBase &Call, const PointerFlow::Objects &Set) {
    return any_of(Call.args(),
                  [&](Value *Arg) { return Flow.mayPointInto(*Arg, Set); });
  };

  // Decide first: the analysis knows nothing of the values that rewriting adds.
  SmallVector<CallBase *> Dead, Sensitive, Inlinable;
  for (CallBase *Call : Flow.opaqueCalls()) {
    if (isAboutFiber(*Call, Flow)) {
      if (isCallOf(*Call, symbol::List))
        return refuse("-fweft-checks lists it for debuggers");
    } else if (roleOf(*Call) == Role::NeedsFiber) {
      if (Gets(*Call, Holders) || Gets(*Call, Owners))
        Dead.push_back(Call);
    } else if (Gets(*Call, Holders)) {
      Sensitive.push_back(Call);
    }
  }

  SmallVector<SwitchCall> Ours;
  CallBase *Stuck = nullptr;
  for (CallBase *Call : Sensitive) {
    if (std::optional<SwitchCall> Switch = SwitchCall::match(*Call)) {
      Ours.push_back(*Switch);
      continue;
    }
    if (Call->isIndirectCall())
      if (SmallVector<Function *, 2> Callees =
              relyOnFunctions(*Call->getCalledOperand(), Flow);
          Callees.size() == 1 &&
          Callees[0]->getFunctionType() == Call->getFunctionType() &&
          Callees[0]->getCallingConv() == Call->getCallingConv())
        Call->setCalledOperand(Callees[0]);
    if (Call->isIndirectCall())
      Stuck = Call;
    else
      Inlinable.push_back(Call);
  }

  bool Changed = !Dead.empty() || !Inlinable.empty();
  for (SwitchCall Switch : Ours) {
    Expected<bool> IsMerged = mergeSwitch(Switch, Flow);
    if (!IsMerged)
      return IsMerged.takeError();
    Changed |= *IsMerged;
    if (!*IsMerged)
      Stuck = &Switch.call();
  }
  for (CallBase *Call : Dead)
    Claimed.isDead(*Call);
  for (CallBase *Call : Inlinable)
    if (Error E =
            Calls.inlineCall(*Call, "its handle is passed to").takeError())
      return E;
  if (Changed || !Stuck)
    return Changed;
  return refuse(SwitchCall::match(*Stuck)
                    ? "its handle is passed to another fiber"
                    : "its handle is passed to an indirect call",
                Stuck);
}

Error Merger::proveNoEscape(PointerFlow &Flow) {
  Flow.distrustCalls([&](CallBase &Call) {
    if (!isAboutFiber(Call, Flow))
      return false;
    Questions.push_back(&Call);
    return true;
  });
  if (Error E = findEscape(Flow))
    return E;
  for (Instruction *I : Flow.reachable())
    for (Use *Address : addressesOf(*I))
      if (Flow.targetsOf(**Address).mayBe(*Handle))
        return refuse("the record that its handle points at may be accessed",
                      I);
  for (const Reliance &Each : Reliances) {
    assert(Each.V &&
           "only inlined calls are deleted, and they have no targets");
    PointerFlow::Targets Targets = Flow.targetsOf(*Each.V);
    if (Targets.Elsewhere != PointerFlow::Outside::Nowhere ||
        any_of(Targets.Places, [&](PointerFlow::Place Where) {
          return Where.Offset != 0 || !is_contained(Each.Objects, Where.Object);
        }))
      return refuse(Each.Otherwise, dyn_cast<Instruction>(Each.V));
  }
  for (CallBase *Call : Questions) {
    bool IsOfHandle = isCallOf(*Call, symbol::CanResume);
    if (IsOfHandle && Call->hasFnAttr(attribute::Migrate))
      return refuse("can_resume() may find it on another thread", Call);
    if (isCallOf(*Call, symbol::Holds) ||
        !Flow.targetsOf(*Call->getArgOperand(0))
             .mustBe(IsOfHandle ? *Handle : *Storage))
      return refuse("it is passed to " + describeCallee(*Call), Call);
  }
  return Error::success();
}

void Merger::answer(CallBase &Question) {
  MustBeIsolated |= isCallOf(Question, symbol::IsIsolated);
  if (!isCallOf(Question, symbol::Destroy)) {
    // With cleanups or without, it is dropped by a branch.
    Question.replaceAllUsesWith(ConstantInt::get(
        Question.getType(), !isCallOf(Question, symbol::HasNoCleanups)));
    return;
  }
  IRBuilder<> B(&Question);
  Claimed.end(B, Claims::Fiber);
  createLoanEnd(B, *Loan);
  B.CreateLifetimeEnd(Storage);
  for (AllocaInst *Local : Calls.fiberLocals())
    B.CreateLifetimeEnd(Local);
}

void Merger::finish(const PointerFlow &Flow, unsigned Number) {
  for (CallBase *Question : Questions)
    answer(*Question);
  moveHoldersToFrame(*Handle, Flow, TLI, Claimed);
  for (CallBase *Question : Questions)
    eraseCall(*Question);
  Create.call().eraseFromParent();
  // No address is negative.
  Handle->replaceAllUsesWith(ConstantExpr::getIntToPtr(
      ConstantInt::getSigned(Type::getInt64Ty(F.getContext()),
                             -1 - int64_t{Number}),
      Handle->getType()));
  Handle->eraseFromParent();

  EliminateUnreachableBlocks(F);
  repairDominance(F);
  Calls.lendCalls(F);
  inlineUncaught(*Loan);
  skipThrows(F, *Loan);
  forgetAliasScopes(to_vector(depth_first(Birthplace)));
  // What was on the heap or on another stack is now in this frame.
  for (Instruction &I : instructions(F))
    if (auto *Call = dyn_cast<CallInst>(&I);
        Call && Call->getTailCallKind() == CallInst::TCK_Tail)
      Call->setTailCall(false);
  accessLocalsDirectly(F, TLI);
  assert(!verifyFunction(F, &errs()) && "the merge left invalid IR");
}

/// Each round makes values of more locals, and so rules out more paths.
Error Merger::proveClaims(Effort &Time) {
  unsigned Patience = 1;
  for (unsigned Round = 1;; ++Round) {
    FunctionPassManager Passes;
    Passes.addPass(SROAPass(SROAOptions::ModifyCFG));
    Passes.addPass(InstCombinePass());
    FAM.invalidate(F, PreservedAnalyses::none());
    Passes.run(F, FAM);
    Time.spend(F.getInstructionCount());
    splitPairPhis(F);
    std::optional<PathStates> States = PathStates::ofAll(F, Time, Patience);
    if (!States)
      return refuse(TooSlow);
    Error Verdict = Claimed.prove(*States);
    bool Changed = prune(F, *States);
    Changed |= mergeEquivalentPhis(F, Time);
    Changed |= dropUnusedLoans(F);
    if (!Changed || Round >= MaxProofRounds) {
      if (!Verdict || !States->IsCoarse)
        return Verdict;
      if (std::exchange(Patience, 16) != 1) {
        consumeError(std::move(Verdict));
        return refuse("it and its maker have too many states");
      }
    }
    consumeError(std::move(Verdict));
  }
}

Error Merger::checkCalls() const {
  if (CallBase *Thrower = findInexactThrow(F))
    return refuse("an exception from " + describeCallee(*Thrower) +
                      " could leave its entry function",
                  Thrower);
  // It would keep the address, and read the maker's state there.
  for (Instruction &I : instructions(F))
    if ((isCallOf(I, "__cxa_get_globals") ||
         isCallOf(I, "__cxa_get_globals_fast")) &&
        loanOf(cast<CallBase>(I)))
      return refuse("it looks at the exception state directly", &I);
  if (CallBase *Clash = findBasePointerClash(F))
    return refuse(describeCallee(*Clash) +
                      " may change a register that the merged frame needs",
                  Clash);
  for (Instruction &I : instructions(F))
    if (auto *Call = dyn_cast<CallBase>(&I);
        MustBeIsolated && Call && loanOf(*Call) &&
        !(Call->doesNotReturn() && Call->doesNotThrow()) &&
        suspensionOf(*Call) != Suspension::Cannot)
      return refuse("it may suspend in " + describeCallee(*Call) +
                        ", and be dropped there",
                    Call);
  return Error::success();
}

static Error checkCreation(CreateCall Create) {
  if (!Create.isKnown())
    return refuse("its entry function is not known");
  if (Create.call().hasFnAttr(attribute::NoElide))
    return refuse("it is made by code that was compiled with -fno-weft-elide");
  return Error::success();
}

Error weft::mergeFiber(CreateCall Create, unsigned Number, Flattener &Calls,
                       Effort &Time, FunctionAnalysisManager &FAM) {
  if (Error E = checkCreation(Create))
    return E;
  Function &F = *Create.call().getFunction();
  gatherFixedLocals(F);
  Merger Merge(Create, Calls, FAM);
  if (Error E = Merge.bringInFiber())
    return E;
  for (;;) {
    if (!Time.spend(F.getInstructionCount()))
      return refuse(TooSlow);
    PointerFlow Flow(F, FAM.getResult<TargetLibraryAnalysis>(F));
    Expected<bool> Changed = Merge.advance(Flow);
    if (!Changed)
      return Changed.takeError();
    if (*Changed)
      continue;
    if (Error E = Merge.proveNoEscape(Flow))
      return E;
    Merge.finish(Flow, Number);
    break;
  }
  if (Error E = Merge.proveClaims(Time))
    return E;
  return Merge.checkCalls();
}
