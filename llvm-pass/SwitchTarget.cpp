//===- SwitchTarget.cpp - Choose a target, and what all targets share -----===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "SwitchTarget.h"
#include "SwitchABI.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/CodeGen/TargetInstrInfo.h"
#include "llvm/TargetParser/Triple.h"

using namespace llvm;
using namespace weft;

const SwitchTarget *SwitchTarget::get(const Triple &T) {
  if (!T.isOSLinux())
    return nullptr;
  if (T.getArch() == Triple::x86_64 && !T.isX32())
    return &getX86Target();
  return nullptr;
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
