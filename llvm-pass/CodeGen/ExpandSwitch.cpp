//===- ExpandSwitch.cpp - Turn the stand-in call into the switch ----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs once the frame and its unwind information are final. Each side of a
/// switch restores only its own registers, so it does not matter who resumes
/// it:
///
/// \code
///   CALL @weft.jump.0, post-instr <resume>
/// \endcode
/// becomes
/// \code
///           jmp *(%rdi)
///   resume: lea -16(%rdi), %rsp
/// \endcode
///
//===----------------------------------------------------------------------===//

#include "CodeGen/LiveSpills.h"
#include "CodeGen/MachineUtils.h"
#include "CodeGen/Markers.h"
#include "CodeGen/ResumeCFI.h"
#include "Passes.h"
#include "Remarks.h"
#include "SwitchABI.h"
#include "Target/SwitchTarget.h"
#include "llvm/CodeGen/LivePhysRegs.h"
#include "llvm/CodeGen/MachineFunctionPass.h"
#include "llvm/CodeGen/TargetFrameLowering.h"
#include "llvm/CodeGen/TargetInstrInfo.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/Target/TargetMachine.h"

using namespace llvm;
using namespace weft;

namespace {

class ExpandSwitch final : public MachineFunctionPass {
public:
  static char ID;
  ExpandSwitch() : MachineFunctionPass(ID) {}

  MachineFunctionProperties getRequiredProperties() const override {
    return MachineFunctionProperties().setNoVRegs();
  }

  bool runOnMachineFunction(MachineFunction &MF) override;
  bool doFinalization(Module &M) override;

private:
  void noteForRemarks(MachineFunction &MF, ArrayRef<MarkerCall> Jumps);

  /// A switch, and the number of values that it keeps. It is reported in \p F,
  /// whose blocks the passes that are still to come may delete.
  struct Noted {
    const Function *F;
    const DILocation *Location;
    unsigned Kept;

    RemarkSite site() const { return {&F->getEntryBlock(), Location}; }
  };
  SmallVector<Noted, 0> Switches;
};

} // namespace

/// A register that became pinned after the mask was made was never saved.
static void verifyMask(const MachineInstr &Jump,
                       ArrayRef<PinnedRegister> Pinned) {
  for (const MachineOperand &MO : Jump.operands())
    for (PinnedRegister P : Pinned)
      if (MO.isRegMask() && MO.clobbersPhysReg(P.Reg))
        reportFatalInternalError("weft: the frame of " +
                                 Jump.getMF()->getName() +
                                 " changed after instruction selection");
}

/// How far above \p Reg the frame object \p Index lies, if that is constant.
static std::optional<int64_t> distanceFrom(MCRegister Reg, int Index,
                                           const MachineFunction &MF) {
  const TargetFrameLowering &Frame = *MF.getSubtarget().getFrameLowering();
  Register Base;
  StackOffset Offset = Frame.getFrameIndexReference(MF, Index, Base);
  if (Base != Reg)
    Offset = Frame.getFrameIndexReferencePreferSP(MF, Index, Base,
                                                  /*IgnoreSPUpdates=*/false);
  if (Base != Reg || Offset.getScalable() != 0)
    return std::nullopt;
  return Offset.getFixed();
}

/// In optimised code a debugger stops only at key instructions. Every call is
/// one, so the jump that replaces a call must be marked.
static DebugLoc asKeyInstruction(const DebugLoc &Loc) {
  if (!Loc || !Loc->getScope()->getSubprogram()->getKeyInstructionsEnabled())
    return Loc;
  LLVMContext &Context = Loc->getContext();
  return DILocation::get(Context, Loc.getLine(), Loc.getCol(), Loc->getScope(),
                         Loc.getInlinedAt(), Loc.isImplicitCode(),
                         Context.incNextDILocationAtomGroup(), /*AtomRank=*/1);
}

static void expand(MachineInstr &Jump, std::optional<int> Record,
                   const SwitchTarget &Target, const ResumeCFI &CFI) {
  assert(Jump.getPostInstrSymbol() && "a jump without a resume label");
  MachineFunction &MF = *Jump.getMF();
  auto [From, Data, Handle] = Target.transferRegisters(MF);
  SmallVector<PinnedRegister, 3> Pinned = Target.pinnedRegisters(MF);
  verifyMask(Jump, Pinned);

  releaseSpace(Jump);
  MachineBasicBlock &Resume = endBlockAt(Jump);
  Resume.setMachineBlockAddressTaken();
  InsertPoint Landing{Resume, startOfCode(Resume, Jump), Jump.getDebugLoc()};
  Landing.build(TargetOpcode::ANNOTATION_LABEL)
      .addSym(Jump.getPostInstrSymbol());
  CFI.open(Landing, Jump, Handle, Pinned);
  Target.buildBranchTarget(Landing);
  // Everything after the label waits for the stack and frame pointers. So where
  // they lie at a fixed distance from the record, they are computed and not
  // loaded.
  for (auto [Reg, Slot] : reverse(Pinned)) {
    std::optional<int64_t> Distance =
        Record ? distanceFrom(Reg, *Record, MF) : std::nullopt;
    if (!Distance || !Target.buildAdd(Landing, Reg, Handle, -*Distance))
      Target.buildLoad(Landing, Reg, Handle, Slot);
  }
  CFI.close(Landing);
  if (MF.getRegInfo().tracksLiveness())
    recomputeLiveIns(Resume);

  // The transfer registers and the handle arrive from the other fiber, and the
  // jump stands for all that it did.
  MachineInstrBuilder Leave =
      Target.buildJump({*Jump.getParent(), Jump.getParent()->end(),
                        asKeyInstruction(Jump.getDebugLoc())},
                       Handle, record::ResumeAddress);
  for (const MachineOperand &MO : Jump.all_uses())
    if (MO.getReg() == From || MO.getReg() == Data)
      Leave.add(MO);
    else if (MO.getReg() == Handle && MO.isUndef())
      BuildMI(*Jump.getParent(), Jump, {},
              MF.getSubtarget().getInstrInfo()->get(TargetOpcode::IMPLICIT_DEF),
              Handle);
  for (MCRegister Reg : {From, Data, Handle})
    Leave.addReg(Reg, RegState::ImplicitDefine);

  eraseCallInfo(Jump);
  Jump.eraseFromParent();
}

void ExpandSwitch::noteForRemarks(MachineFunction &MF,
                                  ArrayRef<MarkerCall> Jumps) {
  const Function &F = MF.getFunction();
  if (!wantsRemarks(F.getContext()))
    return;
  LiveSpills Spills(MF);
  for (MarkerCall Jump : Jumps) {
    unsigned Kept = Spills.countAfter(*Jump.Call);
    RemarkSite Copy{&F.getEntryBlock(), Jump.Call->getDebugLoc()};
    for (RemarkSite Site : Copy.inUserCode())
      Switches.push_back({Site.Block->getParent(), Site.Location, Kept});
  }
}

/// The copies of a switch share one remark, which gives their highest count.
bool ExpandSwitch::doFinalization(Module &) {
  StringMap<unsigned> Highest;
  for (const Noted &Each : Switches)
    if (std::string Identity = Each.site().identity(); !Identity.empty())
      Highest[Identity] = std::max(Highest.lookup(Identity), Each.Kept);
  for (const Noted &Each : Switches)
    remark(RemarkKind::Passed, "InPlace", Each.site(), [&](Remark &R) {
      unsigned Count =
          std::max(Highest.lookup(Each.site().identity()), Each.Kept);
      R << "fiber switch lowered in place, keeping "
        << ore::NV(LiveValuesKey, Count)
        << (Count == 1 ? " live value" : " live values");
    });
  Switches.clear();
  return false;
}

bool ExpandSwitch::runOnMachineFunction(MachineFunction &MF) {
  auto [Anchors, Prepares, Jumps] = findMarkers(MF);
  assert(Anchors.empty() && Prepares.empty() && "a marker would be emitted");
  if (Jumps.empty())
    return false;
  const SwitchTarget &Target =
      *SwitchTarget::get(MF.getTarget().getTargetTriple());

  noteForRemarks(MF, Jumps);
  ResumeCFI CFI(MF);
  DenseMap<unsigned, int> Records = findRecords(MF);
  for (auto [Jump, Site] : Jumps) {
    auto Record = Records.find(Site);
    expand(*Jump,
           Record == Records.end() ? std::nullopt
                                   : std::optional(Record->second),
           Target, CFI);
  }
  return true;
}

char ExpandSwitch::ID = 0;
char &weft::ExpandSwitchID = ExpandSwitch::ID;

INITIALIZE_PASS(ExpandSwitch, "weft-expand", "Weft: expand fiber switches",
                false, false)
