//===- FiberABI.cpp - How the headers make and end a fiber ----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "FiberABI.h"
#include "SwitchABI.h"
#include "llvm/ADT/StringSwitch.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/Module.h"

using namespace llvm;
using namespace weft;

static constexpr std::array Creators = {
    symbol::Create, symbol::CreateUnwindable, symbol::CreateCompact};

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
      none_of(Creators, [&](StringRef Name) { return isCallOf(V, Name); }) ||
      Call->arg_size() != 3 || !isPairOfWords(Call->getType()))
    return std::nullopt;
  return CreateCall(*Call);
}

CallInst &CreateCall::call() const { return *cast<CallInst>(Call); }

bool CreateCall::isKnown() const {
  const auto *Start = dyn_cast<Function>(start());
  const auto *Alignment = dyn_cast<ConstantInt>(alignment());
  Type *Ptr = start()->getType();
  return Start && isa<ConstantInt>(size()) && Alignment &&
         Alignment->getValue().isPowerOf2() &&
         Alignment->getValue().ule(Value::MaximumAlignment) &&
         Start->getFunctionType() ==
             FunctionType::get(Type::getVoidTy(Ptr->getContext()),
                               {Ptr, Ptr, Ptr}, false);
}

bool CreateCall::wantsCompact() const {
  return isCallOf(*Call, symbol::CreateCompact) ||
         Call->getAttributes().hasFnAttr(attribute::Compact);
}

bool weft::makesFibers(const Module &M) {
  return any_of(Creators, [&](StringRef Name) {
    const Function *Creator = M.getFunction(Name);
    return Creator && !Creator->use_empty();
  });
}

bool weft::dropsHandle(const Function *Injected) {
  return Injected && !Injected->isDeclaration() && !Injected->arg_empty() &&
         Injected->getArg(0)->use_empty();
}
