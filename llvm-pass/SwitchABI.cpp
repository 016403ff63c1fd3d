//===- SwitchABI.cpp - Recognise a switch in IR ---------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "SwitchABI.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"

using namespace llvm;
using namespace weft;

bool weft::isPairOfWords(const Type *Ty) {
  if (const auto *Array = dyn_cast<ArrayType>(Ty))
    return Array->getNumElements() == 2;
  return Ty->isStructTy() && Ty->getStructNumElements() == 2;
}

/// The shape is checked too, so that a stray declaration of the same name is
/// left alone and cannot crash the compiler.
static CallBase *matchCall(Value &V, StringRef Name, unsigned NumArgs) {
  auto *Call = dyn_cast<CallBase>(&V);
  const Function *Callee = Call ? Call->getCalledFunction() : nullptr;
  if (!Callee || Callee->getName() != Name || Call->arg_size() != NumArgs ||
      !isPairOfWords(Call->getType()))
    return nullptr;
  auto IsPointer = [](const Use &Arg) { return Arg->getType()->isPointerTy(); };
  return all_of(Call->args(), IsPointer) ? Call : nullptr;
}

std::optional<SwitchCall> SwitchCall::match(Value &V) {
  for (StringRef Name : {symbol::Switch, symbol::SwitchFEnv})
    if (CallBase *Call = matchCall(V, Name, 3))
      return SwitchCall(*Call);
  return std::nullopt;
}

bool SwitchCall::injects() const {
  return !isa<ConstantPointerNull>(injected());
}

bool SwitchCall::keepsFEnv() const {
  return Call->getCalledFunction()->getName() == symbol::SwitchFEnv;
}

bool weft::wantsCallBased(const CallBase &Switch) {
  return Switch.getAttributes()
             .getFnAttr(attribute::Switch)
             .getValueAsString() == "call";
}

std::optional<BareSwitchCall> BareSwitchCall::match(Value &V) {
  CallBase *Call = matchCall(V, symbol::BareSwitch, 4);
  if (!isa_and_nonnull<CallInst>(Call))
    return std::nullopt;
  return BareSwitchCall(*Call);
}

bool weft::isAnySwitch(Value &V) {
  return SwitchCall::match(V) || BareSwitchCall::match(V);
}

bool weft::isSwitchRoutine(const Function &F) {
  return is_contained({symbol::Switch, symbol::SwitchFEnv, symbol::BareSwitch},
                      F.getName());
}

bool weft::mentionsSwitch(const Module &M) {
  return M.getFunction(symbol::Switch) || M.getFunction(symbol::SwitchFEnv) ||
         M.getFunction(symbol::BareSwitch);
}
