//===- FiberABI.cpp - How the headers make and end a fiber ----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "FiberABI.h"
#include "SwitchABI.h"
#include "llvm/ADT/StringSwitch.h"
#include "llvm/IR/IntrinsicInst.h"

using namespace llvm;
using namespace weft;

Role weft::roleOf(const CallBase &Call) {
  const Function *Callee = Call.getCalledFunction();
  if (!Callee)
    return Role::None;
  // Interprocedural passes may have changed a signature.
  bool IsKeep = Call.arg_size() == 1 && Call.getType()->isPointerTy() &&
                Call.getArgOperand(0)->getType()->isIntegerTy(1);
  return StringSwitch<Role>(
             Callee->getFnAttribute(attribute::Role).getValueAsString())
      .Case("outlined", Role::Outlined)
      .Case("needs-fiber", Role::NeedsFiber)
      .Case("throw-unwind", Role::ThrowUnwind)
      .Case("keep-exception", IsKeep ? Role::KeepException : Role::None)
      .Default(Role::None);
}

bool weft::isCallOf(const Value &V, StringRef Name) {
  const auto *Call = dyn_cast<CallBase>(&V);
  const Function *Callee = Call ? Call->getCalledFunction() : nullptr;
  return Callee && Callee->getName() == Name;
}

CallBase *weft::nextRealCall(Instruction &From) {
  for (Instruction *I = From.getNextNode(); I; I = I->getNextNode())
    if (isa<CallBase>(I) && !isa<IntrinsicInst>(I))
      return cast<CallBase>(I);
  return nullptr;
}

CallBase *weft::matchOwnHandler(CallBase &Call) {
  CallBase *Next = isCallOf(Call, symbol::BeginCatch) && Call.use_empty()
                       ? nextRealCall(Call)
                       : nullptr;
  return Next && roleOf(*Next) == Role::KeepException ? Next : nullptr;
}

std::optional<CreateCall> CreateCall::match(Value &V) {
  auto *Call = dyn_cast<CallInst>(&V);
  if (!Call ||
      !(isCallOf(V, symbol::Create) || isCallOf(V, symbol::CreateUnwindable)) ||
      Call->arg_size() != 3 || !isPairOfWords(Call->getType()))
    return std::nullopt;
  return CreateCall(*Call);
}

CallInst &CreateCall::call() const { return *cast<CallInst>(Call); }
