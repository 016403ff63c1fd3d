//===- SwitchTarget.cpp - Choose a target, and what all targets share -----===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Target/SwitchTarget.h"
#include "SwitchABI.h"
#include "llvm/ADT/SmallVectorExtras.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/CodeGen/TargetInstrInfo.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/Mangler.h"
#include "llvm/Target/TargetMachine.h"
#include "llvm/TargetParser/Triple.h"

using namespace llvm;
using namespace weft;

const SwitchTarget *SwitchTarget::get(const Triple &T) {
  if (!T.isOSLinux())
    return nullptr;
  if (T.getArch() == Triple::x86_64 && !T.isX32())
    return &getX86Target();
  if (T.getArch() == Triple::aarch64 && T.getEnvironment() != Triple::GNUILP32)
    return &getAArch64Target();
  if (T.getArch() == Triple::riscv64)
    return &getRISCVTarget();
  return nullptr;
}

StringRef SwitchTarget::obstacle(const Function &F,
                                 const TargetMachine &TM) const {
  if (TM.getCodeModel() == CodeModel::Large)
    return "the large code model is in use";
  if (TM.useEmulatedTLS())
    return "thread-local storage is emulated";
  if (reservesArguments(F))
    return "an argument register is reserved";
  return targetObstacle(F, TM);
}

Value *SwitchTarget::createHasOwner(IRBuilderBase &B, Value *Owner,
                                    Value *) const {
  return B.CreateIsNotNull(Owner);
}

Value *SwitchTarget::createThreadAddress(IRBuilderBase &B,
                                         GlobalValue &Variable) const {
  return B.CreateThreadLocalAddress(&Variable);
}

StringRef SwitchTarget::obstacleToJumps(const Function &F) const {
  if (F.hasFnAttribute("function-instrument") ||
      F.hasFnAttribute("xray-instruction-threshold"))
    return "XRay instruments its return";
  return {};
}

SmallVector<PinnedRegister, 3>
SwitchTarget::pinnedRegisters(const MachineFunction &MF) const {
  auto [Stack, Frame, Base] = frameRegisters(MF);
  SmallVector<PinnedRegister, 3> Pinned = {{Stack, record::StackPointer}};
  if (MF.getRegInfo().isReserved(Frame))
    Pinned.push_back({Frame, record::FramePointer});
  if (MF.getRegInfo().isReserved(Base))
    Pinned.push_back({Base, record::BasePointer});
  return Pinned;
}

MachineInstrBuilder InsertPoint::build(unsigned Opcode) const {
  const TargetInstrInfo &TII = *function().getSubtarget().getInstrInfo();
  return BuildMI(MBB, Before, DL, TII.get(Opcode));
}

MachineInstrBuilder InsertPoint::buildAsm(const Twine &Text) const {
  return build(TargetOpcode::INLINEASM)
      .addExternalSymbol(function().createExternalSymbolName(Text.str()))
      .addImm(InlineAsm::Extra_HasSideEffects);
}

void InsertPoint::buildCFI(const MCCFIInstruction &CFI) const {
  if (function().needsFrameMoves())
    build(TargetOpcode::CFI_INSTRUCTION)
        .addCFIIndex(function().addFrameInst(CFI));
}

unsigned weft::findOpcode(const MachineFunction &MF, StringRef Name) {
  const TargetInstrInfo &TII = *MF.getSubtarget().getInstrInfo();
  for (unsigned Opcode : seq(TII.getNumOpcodes()))
    if (TII.getName(Opcode) == Name)
      return Opcode;
  reportFatalInternalError("weft: this LLVM has no instruction " + Name);
}

MCRegister weft::findRegister(const MachineFunction &MF, StringRef Name) {
  const TargetRegisterInfo &TRI = *MF.getSubtarget().getRegisterInfo();
  for (unsigned Reg : seq(1U, TRI.getNumRegs()))
    if (TRI.getName(Reg) == Name)
      return Reg;
  reportFatalInternalError("weft: this LLVM has no register " + Name);
}

const TargetRegisterClass *weft::findRegisterClass(const MachineFunction &MF,
                                                   StringRef Name) {
  const TargetRegisterInfo &TRI = *MF.getSubtarget().getRegisterInfo();
  for (const TargetRegisterClass *Class : TRI.regclasses())
    if (TRI.getRegClassName(Class) == Name)
      return Class;
  reportFatalInternalError("weft: this LLVM has no register class " + Name);
}

unsigned weft::findOperandFlag(const MachineFunction &MF, StringRef Name) {
  const TargetInstrInfo &TII = *MF.getSubtarget().getInstrInfo();
  for (auto Flags : {TII.getSerializableDirectMachineOperandTargetFlags(),
                     TII.getSerializableBitmaskMachineOperandTargetFlags()})
    for (auto [Flag, Spelling] : Flags)
      if (Spelling == Name)
        return Flag;
  reportFatalInternalError("weft: this LLVM has no operand flag " + Name);
}

std::string weft::nameInAsm(const GlobalValue &Symbol) {
  SmallString<64> Name;
  Mangler().getNameWithPrefix(Name, &Symbol, /*CannotUsePrivateLabel=*/false);
  if (!isDigit(Name.front()) &&
      all_of(Name, [](char C) { return isAlnum(C) || C == '_' || C == '.'; }))
    return Name.str().str();
  std::string Quoted = "\"";
  for (char C : Name) {
    if (C == '$')
      Quoted += '$';
    else if (C == '"' || C == '\\')
      Quoted += '\\';
    Quoted += C;
  }
  return Quoted + '"';
}

bool weft::reservesAny(const Function &F, ArrayRef<unsigned> Numbers) {
  StringRef Features = F.getFnAttribute("target-features").getValueAsString();
  return Features.contains("+reserve-x") &&
         any_of(Numbers, [&](unsigned Number) {
           return is_contained(split(Features, ','),
                               "+reserve-x" + utostr(Number));
         });
}

CallInst *weft::createAsm(IRBuilderBase &B, Type *Result, StringRef Text,
                          StringRef Constraints, ArrayRef<Value *> Args) {
  auto *Ty = FunctionType::get(
      Result, map_to_vector(Args, std::mem_fn(&Value::getType)), false);
  CallInst *Call = B.CreateCall(
      InlineAsm::get(Ty, Text, Constraints, /*hasSideEffects=*/true), Args);
  Call->setDoesNotThrow();
  return Call;
}
