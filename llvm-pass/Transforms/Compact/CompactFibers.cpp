//===- CompactFibers.cpp - Keep a fiber in a block, with no stack ---------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs after injected functions have been hoisted. For each fiber that asks to
/// be compact, this copies its first function, inlines the calls that can
/// suspend, and has the copy return at each switch that is then its own. Any
/// other switch happens in a callee as it always does, and the fiber keeps its
/// stack meanwhile.
///
//===----------------------------------------------------------------------===//

#include "Analysis/Linkage.h"
#include "Analysis/StackUse.h"
#include "Analysis/SuspendAnalysis.h"
#include "FiberABI.h"
#include "Passes.h"
#include "Remarks.h"
#include "Transforms/Compact/SplitAtSwitches.h"
#include "Transforms/Elision/Flattener.h"
#include "Transforms/Elision/Refusal.h"
#include "Transforms/InlineUtils.h"
#include "llvm/ADT/Statistic.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/MDBuilder.h"
#include "llvm/IR/PatternMatch.h"
#include "llvm/IR/Verifier.h"
#include "llvm/Support/DebugCounter.h"
#include "llvm/Transforms/IPO/GlobalDCE.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/CallPromotionUtils.h"
#include "llvm/Transforms/Utils/Cloning.h"
#include <map>

using namespace llvm;
using namespace llvm::PatternMatch;
using namespace weft;

#define DEBUG_TYPE "weft-compact"

ALWAYS_ENABLED_STATISTIC(NumCompact, "Number of fibers made compact");
DEBUG_COUNTER(CompactCounter, "weft-compact",
              "Controls which fibers are made compact");

namespace {

struct Compacted {
  /// Null after a refusal.
  Function *Step = nullptr;
  uint64_t Size = 0;
  /// The refusal, or else each call in which it may wait with its stack.
  SmallVector<std::string, 1> Reasons;
};

} // namespace

/// The entry function, if it is given as a pointer.
static Function *findStoredFunction(CreateCall Create) {
  SmallVector<User *> Worklist(Create.call().users());
  while (!Worklist.empty()) {
    User *U = Worklist.pop_back_val();
    if (isa<ExtractValueInst, CastInst, GetElementPtrInst>(U))
      append_range(Worklist, U->users());
    if (!isa<StoreInst>(U))
      continue;
    Value *Stored = U->getOperand(0);
    if (isa<PtrToIntOperator>(Stored))
      Stored = cast<User>(Stored)->getOperand(0);
    if (isa<Function>(Stored) &&
        suspensionOf(*cast<Function>(Stored)) == Suspension::Can)
      return cast<Function>(Stored);
  }
  return nullptr;
}

/// It starts as the runtime starts any fiber, by running an injected function.
static Function &copyAsStep(Function &Start, Type *Pair) {
  LLVMContext &Context = Start.getContext();
  Type *Ptr = Start.getType();
  Function &Step =
      *Function::Create(FunctionType::get(Pair, {Ptr, Ptr, Ptr}, false),
                        GlobalValue::ExternalLinkage,
                        Start.getName() + ".compact", Start.getParent());
  IRBuilder<> B(BasicBlock::Create(Context, "", &Step));
  auto *Test = BasicBlock::Create(Context, "", &Step);
  auto *Inject = BasicBlock::Create(Context, "weft.inject", &Step);
  auto *Begin = BasicBlock::Create(Context, "", &Step);
  ValueToValueMapTy Map;
  Map[Start.getArg(2)] = createField(B, Step.getArg(0), block::Storage);
  B.CreateBr(Test);

  B.SetInsertPoint(Test);
  Value *Tag = B.CreateAnd(B.CreatePtrToInt(Step.getArg(1), B.getInt64Ty()),
                           InjectionTag);
  B.CreateCondBr(B.CreateIsNull(Tag), Begin, Inject,
                 MDBuilder(Context).createLikelyBranchWeights());
  B.SetInsertPoint(Inject);
  Value *Injected = B.CreateCall(
      FunctionType::get(Pair, {Ptr, Ptr}, false),
      B.CreateLoad(Ptr, createField(B, Step.getArg(0), record::Injected)),
      {B.CreatePtrAdd(Step.getArg(1), B.getInt64(-int64_t{InjectionTag})),
       Step.getArg(2)});
  for (unsigned Index : {0, 1}) {
    PHINode *Word = PHINode::Create(Ptr, 2, "", Begin);
    Word->addIncoming(Step.getArg(Index + 1), Test);
    Word->addIncoming(createTransferWord(B, Injected, Index), Inject);
    Map[Start.getArg(Index)] = Word;
  }
  B.CreateBr(Begin);

  SmallVector<ReturnInst *> Returns;
  CloneFunctionInto(&Step, &Start, Map, CloneFunctionChangeType::GlobalChanges,
                    Returns);
  auto *Body = cast<BasicBlock>(Map[&Start.getEntryBlock()]);
  BranchInst::Create(Body, Begin);
  for (Instruction &I : make_early_inc_range(*Body))
    if (auto *Local = dyn_cast<AllocaInst>(&I);
        Local && isa<Constant>(Local->getArraySize()))
      Local->moveBefore(Step.getEntryBlock().begin());
  Step.setLinkage(GlobalValue::InternalLinkage);
  Step.setAttributes(AttributeList().addFnAttributes(
      Context, AttrBuilder(Context, Start.getAttributes().getFnAttrs())));
  for (auto Kind : {Attribute::NoReturn, Attribute::NoUnwind, Attribute::Cold})
    Step.removeFnAttr(Kind);
  Step.addFnAttr(attribute::Step);
  // markSuspension() finds out again.
  Step.removeFnAttr(attribute::CanSuspend);
  Step.removeFnAttr(attribute::UsuallySuspends);
  return Step;
}

static bool isLast(SwitchCall Switch) {
  return dropsHandle(dyn_cast<Function>(Switch.injected()));
}

/// Unlike a server's loop, which does not return either.
static bool reportsError(const CallBase &Call) {
  return Call.doesNotReturn() &&
         (Call.hasFnAttr(Attribute::Cold) ||
          Call.getCalledFunction()->getName().starts_with("__") ||
          all_of(Call.args(), IsaPred<Constant>));
}

/// The user's first call that may suspend, other than of an injected function.
static CallBase *findUnseenCall(Function &Step) {
  for (Instruction &I : instructions(Step)) {
    auto *Call = dyn_cast<CallBase>(&I);
    if (!Call || suspensionOf(*Call) != Suspension::Unknown)
      continue;
    if (Function *Callee = Call->getCalledFunction();
        Callee ? !isLibrary(*Callee) && !reportsError(*Call)
               : Call->getType() != Step.getReturnType())
      return Call;
  }
  return nullptr;
}

/// Those around an inlined callee or an array of fixed size have no effect, and
/// would hold an address in the stack across a switch.
static void dropIdleStackSaves(Function &Step) {
  SmallVector<Instruction *> Idle;
  for (Instruction &I : instructions(Step))
    if (match(&I, m_Intrinsic<Intrinsic::stacksave>()) &&
        !cast<CallBase>(I).hasFnAttr(attribute::Lent) &&
        all_of(I.users(), [](const User *U) {
          return match(U, m_Intrinsic<Intrinsic::stackrestore>());
        })) {
      for (User *Restore : I.users())
        Idle.push_back(cast<Instruction>(Restore));
      Idle.push_back(&I);
    }
  for (Instruction *I : Idle)
    I->eraseFromParent();
}

/// Adds to \p Reasons each call in which the fiber will wait with its stack.
/// Returns the reason for one that has alloca or setjmp, if there is any.
static std::string flatten(Function &Step, const Function &Start,
                           Function *Entry,
                           SmallVectorImpl<std::string> &Reasons,
                           FunctionAnalysisManager &FAM) {
  std::string NeedsStack;
  Flattener Calls(Start, FAM, /*IsForElision=*/false);
  SmallVector<CallBase *> Worklist;
  for (Instruction &I : instructions(Step))
    if (isa<CallBase>(I))
      Worklist.push_back(cast<CallBase>(&I));
  // Breadth first, so that the budget goes to the nearest switches.
  for (size_t Next = 0; Next != Worklist.size(); ++Next) {
    CallBase *Call = Worklist[Next];
    if (Entry && Call->isIndirectCall() &&
        Call->getFunctionType() == Entry->getFunctionType() &&
        Call->getCallingConv() == Entry->getCallingConv() &&
        !Call->isMustTailCall())
      Call = &promoteCallWithIfThenElse(*Call, std::exchange(Entry, nullptr));
    if (isSuspendingCall(*Call) && Call->hasFnAttr(attribute::Lent)) {
      Reasons.push_back(toString(refuse(
          "it waits in an elided fiber; -fno-weft-elide avoids that", Call)));
      continue;
    }
    // Weft's own outlined functions suspend only to end another fiber.
    if (!isSuspendingCall(*Call) || isAnySwitch(*Call) ||
        roleOf(*Call) != Role::None)
      continue;
    const Function *Callee = Call->getCalledFunction();
    auto Inner = Calls.inlineCall(*Call, "it waits in");
    if (Inner) {
      append_range(Worklist, *Inner);
      continue;
    }
    std::string Reason = toString(Inner.takeError());
    if (Callee && (any_of(instructions(*Callee), isLastingAlloca) ||
                   callsSetjmp(*Callee)))
      NeedsStack = Reason;
    // The headers keep their rare paths out of line, and users cannot help it.
    if (!Callee || !isLibrary(*Callee) ||
        !Callee->hasFnAttribute(Attribute::NoInline))
      Reasons.push_back(std::move(Reason));
  }
  dropIdleStackSaves(Step);
  cleanUp(Step, FAM);
  return NeedsStack;
}

/// Fails if alloca or setjmp would make the fiber keep its stack for life.
static Error checkOwnSwitches(Function &Step, const std::string &NeedsStack,
                              SmallVectorImpl<std::string> &Reasons) {
  if (!all_of(findCalls<SwitchCall>(Step), isLast))
    return Error::success();
  if (!NeedsStack.empty())
    return refuse(NeedsStack);
  if (CallBase *Unseen = findUnseenCall(Step); Unseen && Reasons.empty())
    Reasons.push_back(
        toString(refuse("it waits anywhere, as no switch is in sight; " +
                            describeCallee(*Unseen) + " may hide one",
                        Unseen)));
  return Error::success();
}

static Error checkStart(const Function &Start) {
  if (isReplaceable(Start))
    return refuse("its first function is not visible");
  if (Start.hasOptNone())
    return refuse("it is not optimised");
  if (hasWatchedStack(Start))
    return refuse("a sanitizer watches its stack");
  if (callsSetjmp(Start))
    return refuse("it calls setjmp");
  for (const Instruction &I : instructions(Start)) {
    if (isLastingAlloca(I))
      return refuse("it allocates on the stack", &I);
    if (isa<ReturnInst>(I) || I.getParent()->hasAddressTaken())
      return refuse("it returns, or takes the address of a label", &I);
  }
  return Error::success();
}

static Error compact(CreateCall Create, Function *Entry, Compacted &Result,
                     const IRTarget &Target, FunctionAnalysisManager &FAM) {
  auto &Start = *cast<Function>(Create.start());
  if (Error E = checkStart(Start))
    return E;
  Function &Step = *(Result.Step = &copyAsStep(Start, Create.call().getType()));
  std::string NeedsStack = flatten(Step, Start, Entry, Result.Reasons, FAM);
  if (Error E = checkOwnSwitches(Step, NeedsStack, Result.Reasons))
    return E;

  // That would tell debuggers of frames on a stack that is given back.
  if (any_of(instructions(Step), [](const Instruction &I) {
        return isCallOf(I, symbol::BeginWait);
      }))
    return refuse("-fweft-checks lists it for debuggers");

  gatherFixedLocals(Step);
  SmallPtrSet<CallBase *, 2> Last;
  for (SwitchCall Switch : findCalls<SwitchCall>(Step)) {
    if (Switch.call().hasFnAttr(attribute::Lent))
      continue;
    bool IsLast = isLast(Switch);
    AllocaInst *Record = createRecord(Step);
    BareSwitchCall Bare = splitSwitch(Switch, Record, Record, Target);
    if (IsLast)
      Last.insert(&Bare.call());
  }

  BlockLayout Block{block::Storage, Align(block::Granule)};
  Block.append(cast<ConstantInt>(Create.size())->getZExtValue(),
               Align(cast<ConstantInt>(Create.alignment())->getZExtValue()));
  if (Error E = splitAtSwitches(Step, Block, Last, Target))
    return E;
  Result.Size = alignTo(Block.Size, Block.Alignment);
  if (Block.Alignment > block::MaxAlignment)
    return refuse("it keeps something that is aligned to more than 64 bytes");
  if (Result.Size > block::MaxSize)
    return refuse("it would keep a megabyte or more");
  assert(!verifyFunction(Step, &errs()) && "splitting left invalid IR");
  cleanUp(Step, FAM);
  return Error::success();
}

static void report(CreateCall Create, const Compacted &Result) {
  RemarkSite Site = RemarkSite::at(Create.call());
  if (Result.Step)
    remark(RemarkKind::Passed, "Compact", Site, [&](Remark &R) {
      R << "fiber is compact, and keeps " << ore::NV("Size", Result.Size)
        << " bytes";
    });
  for (const std::string &Reason : Result.Reasons)
    remark(RemarkKind::Missed, "NotCompact", Site, [&](Remark &R) {
      R << (Result.Step ? "compact fiber keeps its stack while "
                        : "fiber gets a default stack, and is not compact: ")
        << ore::NV("Reason", Reason);
    });
}

static void createBlockInstead(CreateCall Create, const Compacted &Result) {
  CallInst &Old = Create.call();
  IRBuilder<> B(&Old);
  FunctionCallee Creator = Old.getModule()->getOrInsertFunction(
      symbol::CreateBlock, Old.getType(), B.getPtrTy(), B.getInt64Ty());
  if (auto *Declared = dyn_cast<Function>(Creator.getCallee()))
    Declared->addFnAttr(attribute::NoSuspend);
  CallInst *New = B.CreateCall(Creator, {Result.Step, B.getInt64(Result.Size)});
  New->setDoesNotThrow();
  Old.replaceAllUsesWith(New);
  Old.eraseFromParent();
}

PreservedAnalyses CompactFibersPass::run(Module &M, ModuleAnalysisManager &AM) {
  const IRTarget *Target = GetTarget(M.getTargetTriple());
  if (!Target || !makesFibers(M))
    return PreservedAnalyses::all();
  auto &FAM = AM.getResult<FunctionAnalysisManagerModuleProxy>(M).getManager();
  std::map<std::pair<Value *, Function *>, Compacted> Done;
  bool Changed = false;
  // New steps go to the end of the module, so their own fibers are reached too.
  for (Function &F : M)
    for (CreateCall Create : findCalls<CreateCall>(F)) {
      if (!Create.wantsCompact() || !Create.isKnown() ||
          !DebugCounter::shouldExecute(CompactCounter))
        continue;
      Function *Entry = findStoredFunction(Create);
      auto [Found, IsNew] = Done.try_emplace({Create.start(), Entry});
      Compacted &Result = Found->second;
      if (IsNew)
        if (Error E = compact(Create, Entry, Result, *Target, FAM)) {
          if (Function *Step = std::exchange(Result.Step, nullptr)) {
            FAM.clear(*Step, Step->getName());
            Step->eraseFromParent();
          }
          Result.Reasons = {toString(std::move(E))};
        }
      report(Create, Result);
      if (!Result.Step)
        continue;
      createBlockInstead(Create, Result);
      ++NumCompact;
      Changed = true;
    }
  if (!Changed)
    return PreservedAnalyses::all();
  AM.invalidate(M, PreservedAnalyses::none());
  GlobalDCEPass().run(M, AM);
  markSuspension(M);
  return PreservedAnalyses::none();
}
