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
///   CALL @weft.anchor.0, $rdi
///   CALL @weft.prepare.0, $rdi
///   CALL @weft.jump.0, csr_64, $rdi, $rsi, $rdx
/// \endcode
/// becomes
/// \code
///   store $rsp [, $rbp [, $rbx]] and <resume> to the record
///   CALL @weft.jump.0, CustomRegMask(), $rax, $rdx, $rdi, post-instr <resume>
/// \endcode
///
//===----------------------------------------------------------------------===//

#include "CodeGen/MachineUtils.h"
#include "CodeGen/Markers.h"
#include "Passes.h"
#include "SwitchABI.h"
#include "Target/SwitchTarget.h"
#include "llvm/ADT/SmallVectorExtras.h"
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

/// Replaces a marker that takes a record by what \p BuildStores emits.
static void
expandStores(MachineInstr &Call,
             function_ref<void(const InsertPoint &, Register)> BuildStores) {
  MachineFunction &MF = *Call.getMF();
  CallSequence Sequence = findSequence(Call, 1);
  Register Record = MF.getRegInfo().createVirtualRegister(
      MF.getSubtarget().getRegisterInfo()->getPointerRegClass());
  Sequence.Arguments.front().Def->setReg(Record);
  BuildStores({*Call.getParent(), Call, Call.getDebugLoc()}, Record);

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
  setMask(Jump, Mask);
}

/// The offset of the thread's state is an invariant load, which would be shared
/// between switches, and so kept or reloaded across them for nothing. On RISC-V
/// the sum with tp would be shared too, which is wrong once a fiber has moved.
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
  auto [Anchors, Prepares, Jumps] = findMarkers(MF);
  if (Anchors.empty())
    return false;
  assert(MF.getRegInfo().isSSA() && "must run before register allocation");
  const SwitchTarget &Target =
      *SwitchTarget::get(MF.getTarget().getTargetTriple());

  MF.getRegInfo().freezeReservedRegs(); // As the allocator is about to.
  unshareThreadOffset(MF);
  const uint32_t *Mask = createMask(
      MF, map_to_vector(Target.pinnedRegisters(MF),
                        [](PinnedRegister Pinned) { return Pinned.Reg; }));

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
  for (MarkerCall Anchor : Anchors)
    expandStores(*Anchor.Call, [&](const InsertPoint &At, Register Record) {
      for (auto [Reg, Slot] : Target.pinnedRegisters(MF))
        Target.buildStore(At, Reg, Record, Slot);
    });
  for (MarkerCall Prepare : Prepares)
    expandStores(*Prepare.Call, [&](const InsertPoint &At, Register Record) {
      // There is no label if the jump proved unreachable.
      if (MCSymbol *Label = Labels.lookup(Prepare.Site))
        Target.buildStore(At, Target.buildAddress(At, Label), Record,
                          record::ResumeAddress);
    });
  return true;
}

char ClobberSwitch::ID = 0;
char &weft::ClobberSwitchID = ClobberSwitch::ID;

INITIALIZE_PASS(ClobberSwitch, "weft-clobber",
                "Weft: clobber registers at fiber switches", false, false)
