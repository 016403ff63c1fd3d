//===- ClobberSwitch.cpp - Make the allocator save what is live -----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs between instruction selection and register allocation. Each jump gets
/// a register mask that preserves nothing the allocator manages, so that it
/// spills exactly the values that are live across the switch. The registers it
/// does not manage go into the record, with the address at which to resume:
///
/// \code
///   CALL @weft.prepare.0, $rdi
///   CALL @weft.jump.0, csr_64, $rdi, $rsi, $rdx
/// \endcode
/// becomes
/// \code
///   store <resume>, $rsp [, $rbp [, $rbx]] to the record
///   CALL @weft.jump.0, CustomRegMask(), $rax, $rdx, $rdi, post-instr <resume>
/// \endcode
///
//===----------------------------------------------------------------------===//

#include "Markers.h"
#include "Passes.h"
#include "SwitchABI.h"
#include "SwitchTarget.h"
#include "llvm/CodeGen/MachineFunctionPass.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/CodeGen/TargetInstrInfo.h"
#include "llvm/MC/MCContext.h"
#include "llvm/Target/TargetMachine.h"

using namespace llvm;
using namespace weft;

namespace {

class ClobberSwitch final : public MachineFunctionPass {
public:
  static char ID;
  ClobberSwitch() : MachineFunctionPass(ID) {}

  void getAnalysisUsage(AnalysisUsage &AU) const override {
    AU.setPreservesCFG();
    MachineFunctionPass::getAnalysisUsage(AU);
  }

  bool runOnMachineFunction(MachineFunction &MF) override;
};

/// An argument register, where it is set and where the call reads it.
struct PassedArgument {
  MachineOperand *Def, *Use;
};

/// The instructions that instruction selection made of one call.
struct CallSequence {
  MachineInstr *Setup = nullptr, *Destroy = nullptr;
  SmallVector<PassedArgument, 3> Arguments;
};

} // namespace

static CallSequence findSequence(MachineInstr &Call, unsigned NumArguments) {
  const MachineFunction &MF = *Call.getMF();
  const TargetInstrInfo &TII = *MF.getSubtarget().getInstrInfo();
  CallSequence Sequence{&Call, &Call, {}};
  while (Sequence.Setup && !TII.isFrameSetup(*Sequence.Setup))
    Sequence.Setup = Sequence.Setup->getPrevNode();
  while (Sequence.Destroy && !TII.isFrameInstr(*Sequence.Destroy))
    Sequence.Destroy = Sequence.Destroy->getNextNode();

  for (MachineOperand &Use : Call.all_uses()) {
    if (MF.getRegInfo().isReserved(Use.getReg()))
      continue;
    for (MachineInstr *MI = Call.getPrevNode(); MI != Sequence.Setup;
         MI = MI->getPrevNode())
      if (MI->isCopy() && MI->getOperand(0).getReg() == Use.getReg()) {
        Sequence.Arguments.push_back({&MI->getOperand(0), &Use});
        break;
      }
  }
  if (!Sequence.Setup || !Sequence.Destroy ||
      Sequence.Arguments.size() != NumArguments)
    reportFatalInternalError("weft: unexpected call sequence in " +
                             MF.getName());
  return Sequence;
}

static void eraseCallInfo(MachineInstr &Call) {
  if (Call.shouldUpdateAdditionalCallInfo())
    Call.getMF()->eraseAdditionalCallInfo(&Call);
}

static void expandPrepare(MachineInstr &Call, MCSymbol *Resume,
                          const SwitchTarget &Target) {
  MachineFunction &MF = *Call.getMF();
  CallSequence Sequence = findSequence(Call, 1);
  Register Record = MF.getRegInfo().createVirtualRegister(
      MF.getSubtarget().getRegisterInfo()->getPointerRegClass());
  Sequence.Arguments.front().Def->setReg(Record);

  InsertPoint At{*Call.getParent(), Call, Call.getDebugLoc()};
  Target.buildStore(At, Target.buildAddress(At, Resume), Record,
                    record::ResumeAddress);
  for (auto [Reg, Slot] : Target.pinnedRegisters(MF))
    Target.buildStore(At, Reg, Record, Slot);

  eraseCallInfo(Call);
  for (MachineInstr *MI : {Sequence.Setup, &Call, Sequence.Destroy})
    MI->eraseFromParent();
}

static void clobberAt(MachineInstr &Jump, const uint32_t *Mask,
                      const SwitchTarget &Target) {
  auto [From, Data, To] = Target.transferRegisters(*Jump.getMF());
  CallSequence Sequence = findSequence(Jump, 3);
  for (auto [Argument, Reg] :
       zip_equal(Sequence.Arguments, std::array{From, Data, To})) {
    Argument.Def->setReg(Reg);
    Argument.Use->setReg(Reg);
  }
  for (MachineOperand &MO : Jump.operands())
    if (MO.isRegMask())
      MO.setRegMask(Mask);
}

/// The offset of the thread's state is an invariant load, which would be shared
/// between switches, and so kept or reloaded across them for nothing.
static void unshareThreadOffset(MachineFunction &MF) {
  auto IsThread = [](const MachineOperand &MO) {
    return MO.isGlobal() && MO.getGlobal()->getName() == symbol::Thread;
  };
  for (MachineBasicBlock &MBB : MF)
    for (MachineInstr &MI : MBB)
      if (MI.mayLoad() && any_of(MI.operands(), IsThread))
        MI.dropMemRefs(MF);
}

bool ClobberSwitch::runOnMachineFunction(MachineFunction &MF) {
  SmallVector<MarkerCall, 4> Jumps = findMarkers(MF, Marker::Jump);
  SmallVector<MarkerCall, 4> Prepares = findMarkers(MF, Marker::Prepare);
  if (Jumps.empty() && Prepares.empty())
    return false;
  const SwitchTarget &Target =
      *SwitchTarget::get(MF.getTarget().getTargetTriple());

  unshareThreadOffset(MF);
  uint32_t *Mask = MF.allocateRegMask();
  for (PinnedRegister Pinned : Target.pinnedRegisters(MF))
    for (MCPhysReg Reg :
         MF.getSubtarget().getRegisterInfo()->subregs_inclusive(Pinned.Reg))
      Mask[Reg / 32] |= 1U << Reg % 32;

  // The label also keeps later passes from duplicating or merging the jump.
  DenseMap<unsigned, MCSymbol *> Labels;
  for (auto [Jump, Site] : Jumps) {
    MCSymbol *&Label = Labels[Site];
    if (Label)
      reportFatalInternalError("weft: a jump was duplicated in " +
                               MF.getName());
    Label = MF.getContext().createTempSymbol("weft_resume");
    Jump->setPostInstrSymbol(MF, Label);
    clobberAt(*Jump, Mask, Target);
  }
  for (auto [Prepare, Site] : Prepares) {
    // If the jump proved unreachable, any label will do.
    MCSymbol *Label = Labels.lookup(Site);
    if (!Label) {
      Label = MF.getContext().createTempSymbol("weft_unused");
      BuildMI(
          *Prepare->getParent(), Prepare, Prepare->getDebugLoc(),
          MF.getSubtarget().getInstrInfo()->get(TargetOpcode::ANNOTATION_LABEL))
          .addSym(Label);
    }
    expandPrepare(*Prepare, Label, Target);
  }
  return true;
}

char ClobberSwitch::ID = 0;
char &weft::ClobberSwitchID = ClobberSwitch::ID;

INITIALIZE_PASS(ClobberSwitch, "weft-clobber",
                "Weft: clobber registers at fiber switches", false, false)
