//===- MoveLocals.cpp - Move a fiber's locals to its block ----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Compact/MoveLocals.h"
#include "Analysis/LocalsLayout.h"
#include "FiberABI.h"
#include "SwitchBuilder.h"
#include "Transforms/Compact/RememberedAddress.h"
#include "Transforms/Elision/Refusal.h"
#include "llvm/Analysis/StackLifetime.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/PatternMatch.h"

using namespace llvm;
using namespace llvm::PatternMatch;
using namespace weft;

static void replaceLocal(AllocaInst &Local, Value &Address) {
  for (User *U : make_early_inc_range(Local.users()))
    if (isa<LifetimeIntrinsic>(U))
      cast<Instruction>(U)->eraseFromParent();
  Local.replaceAllUsesWith(&Address);
  Local.eraseFromParent();
}

/// LLVM follows only an alloca's variables by itself. So this says where they
/// are as the local's life begins, and again after each switch.
static void describeInBlock(AllocaInst &Local, uint64_t Offset,
                            ArrayRef<BareSwitchCall> Switches) {
  SmallVector<DbgVariableRecord *> Variables =
      at::getDVRAssignmentMarkers(&Local);
  append_range(Variables, findDVRDeclares(&Local));
  if (Variables.empty())
    return;
  Function &Step = *Local.getFunction();
  SmallVector<Instruction *> Places = {Step.getEntryBlock().getTerminator()};
  for (User *U : Local.users())
    if (match(U, m_Intrinsic<Intrinsic::lifetime_start>()))
      Places.push_back(cast<Instruction>(U));
  for (BareSwitchCall Switch : Switches)
    if (BasicBlock *After = Switch.call().getParent()->getSingleSuccessor())
      Places.push_back(&After->front());

  for (DbgVariableRecord *Old : Variables) {
    DIExpression *InBlock =
        DIExpression::prepend(Old->getExpression(), DIExpression::DerefAfter,
                              static_cast<int64_t>(Offset));
    for (Instruction *Place : Places)
      Place->getParent()->insertDbgRecordBefore(
          DbgVariableRecord::createDbgVariableRecord(
              Step.getArg(0), Old->getVariable(), InBlock, Old->getDebugLoc()),
          Place->getIterator());
  }
  for (Instruction &I : instructions(Step))
    for (DbgVariableRecord &Old :
         make_early_inc_range(filterDbgVars(I.getDbgRecordRange())))
      if (!Old.isDbgValue() && Old.getAddress() &&
          getUnderlyingObject(Old.getAddress()) == &Local)
        Old.eraseFromParent();
}

/// Alias analysis does not know that two locals of different types may now have
/// one address. So no access may cross the start of the later one's life.
static void fenceSharedLocals(Function &Step,
                              ArrayRef<const AllocaInst *> Locals,
                              const LocalsLayout &Layout) {
  IRBuilder<> B(Step.getContext());
  InlineAsm *Fence = InlineAsm::get(FunctionType::get(B.getVoidTy(), false), "",
                                    "~{memory}", /*hasSideEffects=*/true);
  for (unsigned Index : Layout.Shared.set_bits())
    for (User *U : const_cast<AllocaInst *>(Locals[Index])->users())
      if (match(U, m_Intrinsic<Intrinsic::lifetime_start>())) {
        B.SetInsertPoint(cast<Instruction>(U));
        B.CreateCall(Fence)->setDoesNotThrow();
      }
  // A fence does not end what this says of a pointer to a table of virtuals.
  if (Layout.Shared.any())
    for (Instruction &I : instructions(Step))
      I.setMetadata(LLVMContext::MD_invariant_group, nullptr);
}

Error weft::moveLocals(Function &Step, BlockLayout &Block,
                       const WaitTests &Waits) {
  mergeTransientSlots(Step, SmallPtrSet<const Value *, 1>());
  SmallVector<const AllocaInst *> Locals;
  for (Instruction &I : make_early_inc_range(Step.getEntryBlock())) {
    auto *Local = dyn_cast<AllocaInst>(&I);
    std::optional<TypeSize> Size =
        Local ? Local->getAllocationSize(Step.getDataLayout()) : std::nullopt;
    if (!Size)
      continue;
    if (Size->isScalable())
      return refuse("it has a scalable vector in memory");
    if (!isRecord(I))
      Locals.push_back(Local);
    else if (*Size == record::Size)
      replaceLocal(*Local, *Step.getArg(0));
    else
      return refuse("-fweft-boost makes its records too long");
  }

  StackLifetime Lifetimes(Step, Locals, StackLifetime::LivenessType::May);
  Lifetimes.run();
  SmallVector<BareSwitchCall> Switches = findCalls<BareSwitchCall>(Step);
  auto IsAlive = [&](const AllocaInst *Local) {
    return !is_contained(Locals, Local) ||
           any_of(Switches, [&](BareSwitchCall Each) {
             return Lifetimes.isAliveAfter(Local, &Each.call());
           });
  };
  SmallVector<const AllocaInst *> Lasting;
  copy_if(Locals, std::back_inserter(Lasting), [&](const AllocaInst *Local) {
    return IsAlive(Local) || mayBeRemembered(*Local, Waits, Lifetimes, IsAlive);
  });
  LocalsLayout Layout(Step, Lasting);
  fenceSharedLocals(Step, Lasting, Layout);
  uint64_t Base = Block.append(Layout.Size, Layout.Alignment);
  for (auto [Fixed, Offset] : zip(Lasting, Layout.Offsets)) {
    auto &Local = *const_cast<AllocaInst *>(Fixed);
    describeInBlock(Local, Base + Offset, Switches);
    // Before whatever the entry block computes from it.
    IRBuilder<> B(&Local);
    replaceLocal(Local, *createField(B, Step.getArg(0), Base + Offset));
  }
  return Error::success();
}
