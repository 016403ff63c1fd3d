//===- ReturnSignal.cpp - Whether a return would be mispredicted ----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "CodeGen/ReturnSignal.h"
#include "CodeGen/PrivateConvention.h"
#include "Target/SwitchTarget.h"
#include "llvm/ADT/SmallVectorExtras.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/Module.h"
#include "llvm/IR/PatternMatch.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/Cloning.h"
#include "llvm/Transforms/Utils/PromoteMemToReg.h"

using namespace llvm;
using namespace weft;

/// In IR instructions.
static constexpr unsigned MaxCopiedExitSize = 16;

/// The thread-local variable in which a fiber notes its return address before
/// it suspends. It is only a hint, so it does no harm if libraries have their
/// own.
static constexpr StringLiteral LastReturn = "__weft_last_return_v1";

static bool isCheapExit(const BasicBlock &BB) {
  return isa<ReturnInst>(BB.getTerminator()) && !BB.isEHPad() &&
         !BB.hasAddressTaken() && BB.sizeWithoutDebug() <= MaxCopiedExitSize &&
         none_of(BB, [](const Instruction &I) {
           const auto *Call = dyn_cast<CallBase>(&I);
           const auto *Asm =
               Call ? dyn_cast<InlineAsm>(Call->getCalledOperand()) : nullptr;
           return Call && !isAssumeLikeIntrinsic(Call) &&
                  !(Asm && (Asm->getAsmString() == convention::marker::Either ||
                            !Asm->getAsmString().contains(':')));
         });
}

/// Appends a copy of \p Exit to \p From, which must go nowhere else.
static void copyExitInto(BasicBlock &Exit, BasicBlock &From) {
  ValueToValueMapTy Copies;
  for (PHINode &Phi : Exit.phis())
    Copies[&Phi] = Phi.getIncomingValueForBlock(&From);
  From.getTerminator()->eraseFromParent();
  for (Instruction &I : make_range(Exit.getFirstNonPHIIt(), Exit.end())) {
    Instruction *Copy = I.clone();
    Copy->insertInto(&From, From.end());
    Copies[&I] = Copy;
    RemapInstruction(Copy, Copies,
                     RF_NoModuleLevelChanges | RF_IgnoreMissingLocals);
  }
  for (PHINode &Phi : Exit.phis())
    Phi.removeIncomingValue(&From, /*DeletePHIIfEmpty=*/false);
}

/// Gives the block of \p Call a return of its own, as CodeGenPrepare would.
static bool returnAtOnce(CallInst &Call) {
  BasicBlock &BB = *Call.getParent();
  if (BasicBlock *Exit = BB.getSingleSuccessor();
      Exit && isCheapExit(*Exit) && !Exit->getSinglePredecessor())
    copyExitInto(*Exit, BB);
  else if (Exit)
    MergeBlockIntoPredecessor(Exit);
  return isa<ReturnInst>(BB.getTerminator());
}

/// Gives the paths that have not suspended their own copy of a short exit, so
/// that they need not test the signal.
static void separatePlainPaths(CallInst &Marker) {
  BasicBlock &Exit = *Marker.getParent();
  auto *Word = dyn_cast<PHINode>(Marker.getArgOperand(0));
  if (!Word || Word->getParent() != &Exit || !isCheapExit(Exit))
    return;
  SmallVector<BasicBlock *> Plain;
  for (auto [Value, From] : zip_equal(Word->incoming_values(), Word->blocks()))
    if (PatternMatch::match(Value.get(), PatternMatch::m_Zero()) &&
        isa<BranchInst, SwitchInst, InvokeInst>(From->getTerminator()) &&
        !is_contained(Plain, From))
      Plain.push_back(From);
  if (!Plain.empty() && !all_of(Word->blocks(), [&](BasicBlock *From) {
        return is_contained(Plain, From);
      }))
    copyExitInto(Exit, *SplitBlockPredecessors(&Exit, Plain, ".plain"));
}

static InlineAsm *markerFor(StringRef Text, Type *Word,
                            const SwitchTarget &Target) {
  return InlineAsm::get(
      FunctionType::get(Type::getVoidTy(Word->getContext()), Word, false), Text,
      ("{" + Target.signalRegister() + "}").str(), /*hasSideEffects=*/true);
}

/// Says in the marker's text what is known of its word.
static void refine(CallInst &Marker, const SwitchTarget &Target) {
  Value *Word = Marker.getArgOperand(0);
  if (auto *Phi = dyn_cast<PHINode>(Word); Phi && Phi->hasConstantValue())
    Word = Phi->hasConstantValue();
  if (auto *Known = dyn_cast<ConstantInt>(Word)) {
    Marker.setArgOperand(0, Known);
    Marker.setCalledOperand(markerFor(
        Known->isZero() ? convention::marker::Return : convention::marker::Jump,
        Known->getType(), Target));
  }
}

/// The marker that ends \p BB, if any.
static CallInst *findMarker(BasicBlock &BB) {
  auto *Call = dyn_cast_or_null<CallInst>(BB.getTerminator()->getPrevNode());
  auto *Asm = Call ? dyn_cast<InlineAsm>(Call->getCalledOperand()) : nullptr;
  return Asm && Asm->getAsmString() == convention::marker::Either ? Call
                                                                  : nullptr;
}

Value *ReturnSignal::createWord(Site S, IRBuilderBase &After) const {
  Type *Word = After.getInt64Ty();
  if (S.From == Always)
    return After.getInt64(1);
  if (S.From == FromCallee)
    return createAsm(After, Word, "",
                     ("={" + Target.signalRegister() + "}").str(), {});

  Module &M = *F.getParent();
  M.getOrInsertGlobal(LastReturn, Word, [&] {
    auto *Variable = new GlobalVariable(M, Word, /*isConstant=*/false,
                                        GlobalValue::WeakAnyLinkage,
                                        After.getInt64(0), LastReturn, nullptr,
                                        GlobalValue::InitialExecTLSModel);
    Variable->setVisibility(GlobalValue::HiddenVisibility);
    return Variable;
  });
  auto ReturnAddress = [&](IRBuilderBase &B) {
    return B.CreatePtrToInt(
        B.CreateIntrinsic(Intrinsic::returnaddress, {}, B.getInt32(0)), Word);
  };
  IRBuilder<> Before(S.Call);
  Value *Own = ReturnAddress(Before);
  Before.CreateStore(Own, Target.createFreshThreadAddress(Before, LastReturn));
  Value *Last = After.CreateLoad(
      Word, Target.createFreshThreadAddress(After, LastReturn));
  return After.CreateSub(Last, ReturnAddress(After));
}

void ReturnSignal::mark(ReturnInst &Return, AllocaInst &Word) const {
  IRBuilder<> B(&Return);
  Type *Ty = Word.getAllocatedType();
  B.CreateCall(markerFor(convention::marker::Either, Ty, Target),
               B.CreateLoad(Ty, &Word))
      ->setDoesNotThrow();
}

bool ReturnSignal::insert(ArrayRef<Site> Sites,
                          ArrayRef<CallInst *> TailCalls) {
  SmallPtrSet<const BasicBlock *, 4> EndInTailCalls;
  for (CallInst *Call : TailCalls) {
    if (!returnAtOnce(*Call))
      return false;
    EndInTailCalls.insert(Call->getParent());
  }

  IRBuilder<> B(&F.getEntryBlock(), F.getEntryBlock().begin());
  AllocaInst *Word = B.CreateAlloca(B.getInt64Ty(), nullptr, "weft.signal");
  B.CreateStore(B.getInt64(0), Word);
  for (Site S : Sites) {
    if (is_contained(TailCalls, S.Call))
      continue;
    if (auto *Invoke = dyn_cast<InvokeInst>(S.Call))
      B.SetInsertPoint(SplitBlockPredecessors(Invoke->getNormalDest(),
                                              Invoke->getParent(), "")
                           ->getTerminator());
    else
      B.SetInsertPoint(S.Call->getNextNode());
    B.SetCurrentDebugLocation(S.Call->getDebugLoc());
    B.CreateStore(createWord(S, B), Word);
  }
  for (BasicBlock &BB : F)
    if (auto *Return = dyn_cast<ReturnInst>(BB.getTerminator());
        Return && !EndInTailCalls.contains(&BB))
      mark(*Return, *Word);
  DominatorTree DT(F);
  PromoteMemToReg(Word, DT);

  for (BasicBlock *BB : to_vector(make_pointer_range(F)))
    if (CallInst *Marker = findMarker(*BB))
      separatePlainPaths(*Marker);
  for (BasicBlock &BB : F)
    if (CallInst *Marker = findMarker(BB))
      refine(*Marker, Target);
  return true;
}
