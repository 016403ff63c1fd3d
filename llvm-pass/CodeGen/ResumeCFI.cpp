//===- ResumeCFI.cpp - Unwind information at a resume label ---------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "CodeGen/ResumeCFI.h"
#include "SwitchABI.h"
#include "llvm/BinaryFormat/Dwarf.h"
#include "llvm/CodeGen/TargetFrameLowering.h"
#include "llvm/CodeGen/TargetRegisterInfo.h"
#include "llvm/CodeGen/TargetSubtargetInfo.h"
#include "llvm/MC/MCAsmInfo.h"
#include "llvm/MC/MCDwarf.h"
#include "llvm/Support/LEB128.h"
#include "llvm/Target/TargetMachine.h"

using namespace llvm;
using namespace weft;

/// \p States is the stack of remembered rules, with the current one on top.
static void apply(const MCCFIInstruction &CFI,
                  SmallVectorImpl<ResumeCFI::FrameRule> &States) {
  ResumeCFI::FrameRule &Rule = States.back();
  switch (CFI.getOperation()) {
  case MCCFIInstruction::OpDefCfa:
    Rule = {CFI.getRegister(), CFI.getOffset()};
    break;
  case MCCFIInstruction::OpDefCfaRegister:
    Rule.Reg = CFI.getRegister();
    break;
  case MCCFIInstruction::OpDefCfaOffset:
    Rule.Offset = CFI.getOffset();
    break;
  case MCCFIInstruction::OpAdjustCfaOffset:
    Rule.Offset += CFI.getOffset();
    break;
  case MCCFIInstruction::OpRememberState:
    States.push_back(Rule);
    break;
  case MCCFIInstruction::OpRestoreState:
    if (States.size() > 1)
      States.pop_back();
    break;
  case MCCFIInstruction::OpEscape:
    if (CFI.getValues().front() == dwarf::DW_CFA_def_cfa_expression)
      Rule.IsKnown = false;
    break;
  default:
    break;
  }
}

ResumeCFI::ResumeCFI(const MachineFunction &MF) {
  SmallVector<FrameRule, 2> States(1);
  for (const MCCFIInstruction &CFI :
       MF.getTarget().getMCAsmInfo()->getInitialFrameState())
    apply(CFI, States);
  for (const MachineBasicBlock &MBB : MF)
    for (const MachineInstr &MI : MBB)
      if (MI.isCFIInstruction())
        apply(MF.getFrameInstructions()[MI.getOperand(0).getCFIIndex()],
              States);
      else if (MI.isCall())
        RuleAtCall[&MI] = States.back();
}

MCRegister ResumeCFI::frameRegisterAt(const MachineInstr &Call) const {
  FrameRule Rule = RuleAtCall.at(&Call);
  const TargetRegisterInfo &TRI =
      *Call.getMF()->getSubtarget().getRegisterInfo();
  return Rule.IsKnown
             ? TRI.getLLVMRegNum(Rule.Reg, /*isEH=*/true).value_or(MCRegister())
             : MCRegister();
}

/// Emits \p Head and then \p Expression, with its length.
static void emitExpression(const InsertPoint &At, std::string Head,
                           StringRef Expression, StringRef Comment) {
  raw_string_ostream OS(Head);
  encodeULEB128(Expression.size(), OS);
  OS << Expression;
  At.buildCFI(MCCFIInstruction::createEscape(nullptr, Head, {}, Comment));
}

void ResumeCFI::open(const InsertPoint &At, const MachineInstr &Jump,
                     MCRegister Handle, ArrayRef<PinnedRegister> Pinned) const {
  const MachineFunction &MF = At.function();
  const TargetRegisterInfo &TRI = *MF.getSubtarget().getRegisterInfo();
  auto DwarfNumber = [&](MCRegister Reg) {
    return static_cast<unsigned>(TRI.getDwarfRegNum(Reg, /*isEH=*/true));
  };
  auto AddressOf = [&](unsigned Slot) {
    std::string Bytes(
        1, static_cast<char>(dwarf::DW_OP_breg0 + DwarfNumber(Handle)));
    raw_string_ostream OS(Bytes);
    encodeSLEB128(Slot, OS);
    return Bytes;
  };

  At.buildCFI(MCCFIInstruction::createRememberState(nullptr));
  FrameRule Rule = RuleAtCall.at(&Jump);
  const PinnedRegister *Base = find_if(Pinned, [&](PinnedRegister P) {
    return Rule.IsKnown && DwarfNumber(P.Reg) == Rule.Reg;
  });
  if (Base == Pinned.end()) {
    At.buildCFI(MCCFIInstruction::createUndefined(
        nullptr, DwarfNumber(TRI.getRARegister())));
    return;
  }

  std::string Frame = AddressOf(Base->Slot);
  raw_string_ostream OS(Frame);
  OS << static_cast<char>(dwarf::DW_OP_deref)
     << static_cast<char>(dwarf::DW_OP_plus_uconst);
  encodeULEB128(Rule.Offset, OS);
  emitExpression(At, {dwarf::DW_CFA_def_cfa_expression}, Frame,
                 "the frame is found through the record");

  // A frame pointer that is reserved but unused still holds the caller's value.
  // The prologue has not saved it, so the record has the only copy.
  if (MF.getSubtarget().getFrameLowering()->hasFP(MF))
    return;
  for (auto [Reg, Slot] : Pinned)
    if (Slot == record::FramePointer)
      emitExpression(
          At, {dwarf::DW_CFA_expression, static_cast<char>(DwarfNumber(Reg))},
          AddressOf(Slot), "the caller's frame pointer is in the record");
}

void ResumeCFI::close(const InsertPoint &At) const {
  At.buildCFI(MCCFIInstruction::createRestoreState(nullptr));
}
