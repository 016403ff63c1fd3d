//===- Sabotage.cpp - A deliberately broken pass --------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Claims that every call with a mask of Weft's making preserves one more
/// register than it does.
///
//===----------------------------------------------------------------------===//

#include "llvm/CodeGen/MachineFunctionPass.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/CodeGen/Passes.h"
#include "llvm/CodeGen/TargetPassConfig.h"
#include "llvm/Target/RegisterTargetPassConfigCallback.h"

using namespace llvm;

namespace {

struct Sabotage final : MachineFunctionPass {
  static inline char ID = 0;
  Sabotage() : MachineFunctionPass(ID) {}

  bool runOnMachineFunction(MachineFunction &MF) override {
    const TargetRegisterInfo &TRI = *MF.getSubtarget().getRegisterInfo();
    MCPhysReg Victim = TRI.getCalleeSavedRegs(&MF)[2];
    for (MachineBasicBlock &MBB : MF)
      for (MachineInstr &MI : MBB)
        for (MachineOperand &MO : MI.operands())
          if (MO.isRegMask() && MO.clobbersPhysReg(Victim))
            for (MCPhysReg Reg : TRI.subregs_inclusive(Victim))
              const_cast<uint32_t *>(MO.getRegMask())[Reg / 32] |= 1U
                                                                   << Reg % 32;
    return true;
  }
};

} // namespace

static const RegisterTargetPassConfigCallback Registration(
    [](TargetMachine &, PassManagerBase &, TargetPassConfig *Config) {
      Config->insertPass(&DetectDeadLanesID, new Sabotage);
    });
