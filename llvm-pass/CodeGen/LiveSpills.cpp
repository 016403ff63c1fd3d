//===- LiveSpills.cpp - Liveness of spill slots ---------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "CodeGen/LiveSpills.h"
#include "llvm/CodeGen/MachineFrameInfo.h"
#include "llvm/CodeGen/MachineFunction.h"
#include "llvm/CodeGen/PseudoSourceValue.h"

using namespace llvm;
using namespace weft;

/// The spill slot that \p Access touches. The slots of callee-saved registers
/// do not count: those belong to the caller and are not saved per switch.
static std::optional<int> spillSlotOf(const MachineMemOperand &Access,
                                      const MachineFrameInfo &MFI) {
  const auto *Slot =
      dyn_cast_or_null<FixedStackPseudoSourceValue>(Access.getPseudoValue());
  if (!Slot)
    return std::nullopt;
  int Index = Slot->getFrameIndex();
  auto IsHere = [&](const CalleeSavedInfo &Saved) {
    return !Saved.isSpilledToReg() && Saved.getFrameIdx() == Index;
  };
  if (Index < 0 || !MFI.isSpillSlotObjectIndex(Index) ||
      any_of(MFI.getCalleeSavedInfo(), IsHere))
    return std::nullopt;
  return Index;
}

static void stepBackward(const MachineInstr &MI, BitVector &Live) {
  const MachineFrameInfo &MFI = MI.getMF()->getFrameInfo();
  for (const MachineMemOperand *Access : MI.memoperands())
    if (std::optional<int> Slot = spillSlotOf(*Access, MFI))
      Live.reset(*Slot);
  for (const MachineMemOperand *Access : MI.memoperands())
    if (std::optional<int> Slot = spillSlotOf(*Access, MFI);
        Slot && Access->isLoad())
      Live.set(*Slot);
}

LiveSpills::LiveSpills(const MachineFunction &MF) {
  for (bool Changed = true; Changed;) {
    Changed = false;
    for (const MachineBasicBlock &MBB : reverse(MF)) {
      BitVector Live = liveOut(MBB);
      for (const MachineInstr &MI : reverse(MBB))
        stepBackward(MI, Live);
      BitVector &Known = LiveIn[&MBB];
      Changed |= Known != Live;
      Known = std::move(Live);
    }
  }
}

BitVector LiveSpills::liveOut(const MachineBasicBlock &MBB) const {
  BitVector Live(MBB.getParent()->getFrameInfo().getObjectIndexEnd());
  for (const MachineBasicBlock *Succ : MBB.successors())
    if (auto Known = LiveIn.find(Succ); Known != LiveIn.end())
      Live |= Known->second;
  return Live;
}

unsigned LiveSpills::countAfter(const MachineInstr &MI) const {
  BitVector Live = liveOut(*MI.getParent());
  for (const MachineInstr &Later : reverse(*MI.getParent())) {
    if (&Later == &MI)
      break;
    stepBackward(Later, Live);
  }
  return Live.count();
}
