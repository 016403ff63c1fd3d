//===- ProbeAllocas.cpp - Probe what is allocated after the prologue ------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs before instruction selection, on dynamic allocas and on large arguments
/// that are passed by value. See Probes.h.
///
/// \code
///   top = stacksave
///   if (size > interval) {
///     for (p = top - interval; p >= top - size; p -= interval)
///       stackrestore p, and read *p
///     stackrestore top
///   }
///   local = alloca size
///   read *local
/// \endcode
///
//===----------------------------------------------------------------------===//

#include "Analysis/StackUse.h"
#include "CodeGen/Probes.h"
#include "Passes.h"
#include "SwitchBuilder.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/MDBuilder.h"
#include "llvm/Pass.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"

using namespace llvm;
using namespace weft;

namespace {

class ProbeAllocas final : public FunctionPass {
public:
  static char ID;
  ProbeAllocas() : FunctionPass(ID) {}

  bool runOnFunction(Function &F) override;
};

} // namespace

static void touch(IRBuilderBase &B, Value *Address) {
  B.CreateLoad(B.getInt8Ty(), Address, /*isVolatile=*/true);
}

/// How far below \p Top the stack pointer will be, give or take its alignment.
static Value *createDepth(IRBuilderBase &B, AllocaInst &Local, Value *Top) {
  const DataLayout &DL = Local.getDataLayout();
  Type *Word = B.getInt64Ty();
  Value *Bytes = B.CreateMul(
      B.CreateZExtOrTrunc(Local.getArraySize(), Word),
      B.CreateTypeSize(Word, DL.getTypeAllocSize(Local.getAllocatedType())));
  if (!DL.getStackAlignment() || Local.getAlign() <= *DL.getStackAlignment())
    return Bytes;
  Value *Bottom = B.CreateSub(B.CreatePtrToInt(Top, Word), Bytes);
  return B.CreateAdd(Bytes, B.CreateAnd(Bottom, Local.getAlign().value() - 1));
}

static void probe(AllocaInst &Local) {
  IRBuilder<> B(Local.getNextNode());
  B.SetCurrentDebugLocation(Local.getDebugLoc());
  touch(B, &Local);

  B.SetInsertPoint(&Local);
  Value *Top = B.CreateStackSave();
  Value *Depth = createDepth(B, Local, Top);
  Value *Interval = B.getInt64(ProbeInterval);
  Value *IsDeep = B.CreateICmpUGT(Depth, Interval);
  if (IsDeep == B.getFalse())
    return;
  Instruction *End = SplitBlockAndInsertIfThen(
      IsDeep, Local.getIterator(), /*Unreachable=*/false,
      MDBuilder(B.getContext()).createUnlikelyBranchWeights());
  B.SetInsertPoint(End);
  Value *Steps = B.CreateUDiv(Depth, Interval);
  auto [Body, Step] =
      SplitBlockAndInsertSimpleForLoop(Steps, End->getIterator());

  B.SetInsertPoint(Body);
  B.SetCurrentDebugLocation(Local.getDebugLoc());
  Value *Next = B.CreatePtrAdd(Top, B.CreateMul(B.CreateNot(Step), Interval));
  B.CreateStackRestore(Next);
  touch(B, Next);
  B.SetInsertPoint(End);
  B.CreateStackRestore(Top);
}

/// A tail call that passes our own arguments on may leave them where they are.
static bool copiesMuch(const CallBase &Call) {
  auto IsOurs = [&](const Use &Arg) {
    return !Call.isByValArgument(Arg.getOperandNo()) || isa<Argument>(Arg);
  };
  return byValueBytes(Call) > ProbeInterval && !Call.isMustTailCall() &&
         !(Call.isTailCall() && all_of(Call.args(), IsOurs));
}

/// A frame that has a dynamic alloca makes room for arguments at each call, and
/// not in its prologue. So one of their size probes just where they will be.
static AllocaInst *rehearse(CallBase &Call) {
  IRBuilder<> B(&Call);
  Value *Top = B.CreateStackSave();
  AllocaInst *Room =
      B.CreateAlloca(B.getInt8Ty(), B.getInt64(byValueBytes(Call)));
  B.CreateStackRestore(Top);
  return Room;
}

bool ProbeAllocas::runOnFunction(Function &F) {
  if (!wantsProbes(F))
    return false;
  SmallVector<Instruction *> Steps;
  for (Instruction &I : instructions(F)) {
    auto *Call = dyn_cast<CallBase>(&I);
    if (isDynamicAlloca(I) || (Call && copiesMuch(*Call)))
      Steps.push_back(&I);
  }
  if (Steps.empty())
    return false;

  gatherFixedLocals(F);
  for (Instruction *I : reverse(Steps))
    probe(isa<AllocaInst>(I) ? *cast<AllocaInst>(I)
                             : *rehearse(*cast<CallBase>(I)));
  return true;
}

char ProbeAllocas::ID = 0;
char &weft::ProbeAllocasID = ProbeAllocas::ID;

INITIALIZE_PASS(ProbeAllocas, "weft-probe-allocas",
                "Weft: probe dynamic allocas", false, false)
