//===- ProbeFrames.cpp - Probe a frame that could skip a guard ------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs after frame layout, so that it counts spills, and only the locals that
/// did not share a slot. The loop goes ahead of the prologue. See Probes.h.
///
//===----------------------------------------------------------------------===//

#include "CodeGen/Probes.h"
#include "Passes.h"
#include "Target/SwitchTarget.h"
#include "llvm/ADT/DepthFirstIterator.h"
#include "llvm/CodeGen/MachineFrameInfo.h"
#include "llvm/CodeGen/MachineFunctionPass.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/Target/TargetMachine.h"

using namespace llvm;
using namespace weft;

namespace {

class ProbeFrames final : public MachineFunctionPass {
public:
  static char ID;
  ProbeFrames() : MachineFunctionPass(ID) {}

  void getAnalysisUsage(AnalysisUsage &AU) const override {
    AU.setPreservesAll();
    MachineFunctionPass::getAnalysisUsage(AU);
  }

  bool runOnMachineFunction(MachineFunction &MF) override;
};

} // namespace

/// Shrink-wrapping may have moved it. It dominates all that use the frame.
static MachineBasicBlock *findPrologue(MachineFunction &MF) {
  for (MachineBasicBlock *MBB : depth_first(&MF))
    if (any_of(*MBB, [](const MachineInstr &MI) {
          return MI.getFlag(MachineInstr::FrameSetup);
        }))
      return MBB;
  return nullptr;
}

/// The assembler rejects such directives in a function that has no CFI.
static std::string withoutCFI(StringRef Text) {
  std::string Kept;
  for (StringRef Line : split(Text, '\n'))
    if (!Line.trim().starts_with(".cfi_"))
      Kept += (Line + "\n").str();
  return Kept;
}

bool ProbeFrames::runOnMachineFunction(MachineFunction &MF) {
  const MachineFrameInfo &MFI = MF.getFrameInfo();
  Align Alignment = MF.getSubtarget().getRegisterInfo()->hasStackRealignment(MF)
                        ? MFI.getMaxAlign()
                        : Align(16);
  if (MFI.getStackSize() + Alignment.value() <= ProbeInterval + 16 ||
      !wantsProbes(MF.getFunction()))
    return false;
  MachineBasicBlock *Prologue = findPrologue(MF);
  if (!Prologue)
    return false;

  const SwitchTarget &Target =
      *SwitchTarget::get(MF.getTarget().getTargetTriple());
  std::string Text = Target.probeLoop(*Prologue, Alignment, ProbeInterval);
  if (!MF.needsFrameMoves())
    Text = withoutCFI(Text);
  // As one piece of assembly, nothing can be scheduled into it.
  MCRegister Stack = Target.frameRegisters(MF).front();
  InsertPoint{*Prologue, Prologue->begin(), {}}
      .buildAsm(Text)
      .addReg(Stack, RegState::ImplicitDefine)
      .addReg(Stack, RegState::Implicit)
      .setMIFlag(MachineInstr::FrameSetup);
  return true;
}

char ProbeFrames::ID = 0;
char &weft::ProbeFramesID = ProbeFrames::ID;

INITIALIZE_PASS(ProbeFrames, "weft-probe", "Weft: probe large frames", false,
                false)
