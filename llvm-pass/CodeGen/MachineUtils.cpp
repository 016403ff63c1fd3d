//===- MachineUtils.cpp - Edits that the machine passes share -------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "CodeGen/MachineUtils.h"
#include "llvm/CodeGen/LivePhysRegs.h"
#include "llvm/CodeGen/MachineInstrBuilder.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/CodeGen/TargetInstrInfo.h"
#include "llvm/IR/Function.h"

using namespace llvm;

const Function *weft::directCallee(const MachineInstr &MI) {
  // The call that -mfentry adds has no operands.
  if (!MI.isCall() || MI.getNumOperands() == 0 || !MI.getOperand(0).isGlobal())
    return nullptr;
  return dyn_cast<Function>(MI.getOperand(0).getGlobal());
}

const uint32_t *weft::createMask(MachineFunction &MF,
                                 ArrayRef<MCRegister> Preserved) {
  const TargetRegisterInfo &TRI = *MF.getSubtarget().getRegisterInfo();
  uint32_t *Mask = MF.allocateRegMask();
  for (MCRegister Whole : Preserved)
    for (MCPhysReg Reg : TRI.subregs_inclusive(Whole))
      Mask[Reg / 32] |= 1U << Reg % 32;
  return Mask;
}

void weft::setMask(MachineInstr &Call, const uint32_t *Mask) {
  auto *Old = find_if(Call.operands(), std::mem_fn(&MachineOperand::isRegMask));
  assert(Old != Call.operands_end() && "a call without a register mask");
  Old->setRegMask(Mask);
}

void weft::eraseCallInfo(MachineInstr &Call) {
  if (Call.shouldUpdateAdditionalCallInfo())
    Call.getMF()->eraseAdditionalCallInfo(&Call);
}

MachineBasicBlock &weft::splitAfter(MachineInstr &MI) {
  assert(!MI.isTerminator() && !MI.isBundled() && "cannot split here");
  MachineBasicBlock &Block = *MI.getParent();
  MachineFunction &MF = *Block.getParent();
  // splitAt() makes no block that would be empty.
  MachineInstr *Filler =
      BuildMI(Block, std::next(MachineBasicBlock::iterator(MI)), {},
              MF.getSubtarget().getInstrInfo()->get(TargetOpcode::MEMBARRIER));
  MachineBasicBlock *Rest = Block.splitAt(MI, /*UpdateLiveIns=*/false);
  Filler->eraseFromParent();
  Block.setSuccProbability(Block.succ_begin(), BranchProbability::getOne());
  Rest->setSectionID(Block.getSectionID());
  Rest->setIsEndSection(Block.isEndSection());
  Block.setIsEndSection(false);
  if (MF.getRegInfo().tracksLiveness())
    recomputeLiveIns(*Rest);
  return *Rest;
}

MachineBasicBlock &weft::endBlockAt(MachineInstr &MI) {
  MachineBasicBlock &Block = *MI.getParent();
  auto Rest =
      make_range(std::next(MachineBasicBlock::iterator(MI)), Block.end());
  auto OnlyLeadsOn = [](const MachineInstr &Later) {
    return Later.isDebugInstr() || Later.isUnconditionalBranch();
  };
  if (Block.succ_size() != 1 || (*Block.succ_begin())->pred_size() != 1 ||
      !all_of(Rest, OnlyLeadsOn))
    return splitAfter(MI);
  Block.erase(Rest.begin(), Rest.end());
  return **Block.succ_begin();
}

MachineBasicBlock::iterator weft::startOfCode(MachineBasicBlock &MBB,
                                              const MachineInstr &From) {
  // Straight after \p From, CFI describes what the block goes on to do.
  bool WasMoved = MBB.getPrevNode() != From.getParent();
  return find_if_not(MBB, [&](const MachineInstr &MI) {
    return MI.isDebugInstr() || (WasMoved && MI.isCFIInstruction());
  });
}
