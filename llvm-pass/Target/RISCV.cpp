//===- RISCV.cpp - The in-place switch on RISC-V 64 -----------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Jumps go through t1: a jump through ra or t0 is a hint that it returns.
///
//===----------------------------------------------------------------------===//

#include "Target/SwitchTarget.h"
#include "llvm/ADT/SmallVectorExtras.h"
#include "llvm/CodeGen/MachineFrameInfo.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/CodeGen/TargetInstrInfo.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/Module.h"
#include "llvm/MC/MCContext.h"
#include "llvm/Support/FormatVariadic.h"
#include "llvm/Target/TargetMachine.h"

using namespace llvm;
using namespace weft;

namespace {

struct Names {
  const MachineFunction &MF; // Used only to initialise the rest.
  unsigned ADDI = findOpcode(MF, "ADDI");
  unsigned AUIPC = findOpcode(MF, "AUIPC");
  unsigned LD = findOpcode(MF, "LD");
  unsigned SD = findOpcode(MF, "SD");
  unsigned PseudoBRIND = findOpcode(MF, "PseudoBRIND");
  unsigned PseudoLLA = findOpcode(MF, "PseudoLLA");
  unsigned PseudoRET = findOpcode(MF, "PseudoRET");
  unsigned PseudoTAIL = findOpcode(MF, "PseudoTAIL");
  MCRegister RA = findRegister(MF, "X1");
  MCRegister SP = findRegister(MF, "X2");
  MCRegister T1 = findRegister(MF, "X6");
  MCRegister T2 = findRegister(MF, "X7");
  MCRegister S0 = findRegister(MF, "X8");
  MCRegister S1 = findRegister(MF, "X9");
  MCRegister A0 = findRegister(MF, "X10");
  MCRegister A1 = findRegister(MF, "X11");
  MCRegister A2 = findRegister(MF, "X12");
  unsigned High = findOperandFlag(MF, "riscv-pcrel-hi");
  unsigned Low = findOperandFlag(MF, "riscv-pcrel-lo");

  static const Names &get(const MachineFunction &MF) {
    static const Names Instance{MF};
    return Instance;
  }
};

class RISCVTarget final : public SwitchTarget {
public:
  StringRef targetObstacle(const Function &F,
                           const TargetMachine &) const override {
    if (F.getParent()->getModuleFlag("cf-protection-branch"))
      return "landing pads are not supported";
    if (reservesAny(F, {8, 9, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27}))
      return "a callee-saved register is reserved";
    if (reservesAny(F, {6}))
      return "t1 is reserved";
    return {};
  }

  bool reservesArguments(const Function &F) const override {
    return reservesAny(F, {10, 11, 12, 13});
  }

  Value *createFreshThreadAddress(IRBuilderBase &B,
                                  StringRef Symbol) const override {
    return createAsm(
        B, B.getPtrTy(),
        formatv("la.tls.ie $0, {0}\n\tadd $0, $0, tp", Symbol).str(), "=r", {});
  }

  void saveFEnv(IRBuilderBase &B, Value *Slot) const override {
    B.CreateStore(createAsm(B, B.getInt64Ty(), "frrm $0", "=r", {}), Slot);
  }

  void restoreFEnv(IRBuilderBase &B, Value *Slot) const override {
    createAsm(B, B.getVoidTy(), "fsrm $0", "r",
              {B.CreateLoad(B.getInt64Ty(), Slot)});
  }

  Value *createProgramCounter(IRBuilderBase &B) const override {
    return createAsm(B, B.getPtrTy(), "auipc $0, 0; addi $0, $0, 4", "=r", {});
  }

  /// Two for the jump and three to restore the frame.
  unsigned maxExpansionBytes() const override { return 5 * 4; }

  TransferRegisters
  transferRegisters(const MachineFunction &MF) const override {
    const Names &N = Names::get(MF);
    return {N.A0, N.A1, N.A2};
  }

  std::array<MCRegister, 3>
  frameRegisters(const MachineFunction &MF) const override {
    const Names &N = Names::get(MF);
    return {N.SP, N.S0, N.S1};
  }

  Register buildAddress(const InsertPoint &At, MCSymbol *Label) const override {
    MachineFunction &MF = At.function();
    Register Result = MF.getRegInfo().createVirtualRegister(
        MF.getSubtarget().getRegisterInfo()->getPointerRegClass());
    At.build(Names::get(MF).PseudoLLA).addDef(Result).addSym(Label);
    return Result;
  }

  void buildStore(const InsertPoint &At, Register Value, Register Base,
                  unsigned Offset) const override {
    // LLVM reserves the base pointer but not its sub-registers, so liveness
    // would look for a definition that the prologue has yet to supply.
    const Names &N = Names::get(At.function());
    At.build(N.SD)
        .addReg(Value, getUndefRegState(Value == N.S1))
        .addReg(Base)
        .addImm(Offset);
  }

  void buildLoad(const InsertPoint &At, MCRegister Result, MCRegister Base,
                 unsigned Offset) const override {
    At.build(Names::get(At.function()).LD)
        .addDef(Result)
        .addReg(Base)
        .addImm(Offset);
  }

  bool buildAdd(const InsertPoint &At, MCRegister Result, MCRegister Base,
                int64_t Offset) const override {
    if (!isInt<12>(Offset))
      return false;
    At.build(Names::get(At.function()).ADDI)
        .addDef(Result)
        .addReg(Base)
        .addImm(Offset);
    return true;
  }

  MachineInstrBuilder buildJump(const InsertPoint &At, MCRegister Base,
                                unsigned Offset) const override {
    const Names &N = Names::get(At.function());
    buildLoad(At, N.T1, Base, Offset);
    return At.build(N.PseudoBRIND).addReg(N.T1, RegState::Kill).addImm(0);
  }

  void buildBranchTarget(const InsertPoint &) const override {}

  std::string probeLoop(const MachineBasicBlock &Prologue, Align Alignment,
                        uint64_t Interval) const override {
    uint64_t Depth = Prologue.getParent()->getFrameInfo().getStackSize();
    // A signal handler may rely on a register that -ffixed- reserves.
    const Function &F = Prologue.getParent()->getFunction();
    SmallVector<unsigned> Free =
        filter_to_vector(seq(5U, 32U), [&](unsigned Number) {
          return Number != 8 && !reservesAny(F, {Number});
        });
    if (Free.size() < 3)
      reportFatalUsageError(
          "weft: a stack probe needs three registers that are not reserved");
    return formatv(R"(addi sp, sp, -32
	.cfi_def_cfa_offset 32
	sd x{3}, 0(sp)
	sd x{4}, 8(sp)
	sd x{5}, 16(sp)
	mv x{3}, sp
	.cfi_def_cfa_register x{3}
	li x{4}, {0}
	sub x{4}, sp, x{4}
	srli x{4}, x{4}, {1}
	slli x{4}, x{4}, {1}
	li x{5}, {2}
	add x{4}, x{4}, x{5}
	blt sp, x{4}, 2f
1:	sub sp, sp, x{5}
	ld zero, 0(sp)
	bge sp, x{4}, 1b
2:	mv sp, x{3}
	.cfi_def_cfa_register sp
	ld x{3}, 0(sp)
	ld x{4}, 8(sp)
	ld x{5}, 16(sp)
	addi sp, sp, 32
	.cfi_adjust_cfa_offset -32)",
                   Depth - 32, Log2(Alignment), Interval, Free[0], Free[1],
                   Free[2]);
  }

  StringRef obstacleToJumps(const Function &F) const override {
    if (F.hasFnAttribute("hw-shadow-stack"))
      return "a shadow stack may check its return";
    if (F.getFnAttribute("target-features")
            .getValueAsString()
            .contains("+save-restore"))
      return "it returns through a library routine";
    return SwitchTarget::obstacleToJumps(F);
  }

  void callByJump(MachineInstr &Call, const InsertPoint &Landing, MCRegister,
                  LandingTag) const override {
    MachineFunction &MF = *Call.getMF();
    const Names &N = Names::get(MF);
    MCSymbol *Label = MF.getContext().createTempSymbol("weft_back");
    MCSymbol *Here = MF.getContext().createNamedTempSymbol("pcrel_hi");
    InsertPoint At{*Call.getParent(), Call, Call.getDebugLoc()};
    At.build(N.AUIPC)
        .addDef(N.RA)
        .addSym(Label, N.High)
        ->setPreInstrSymbol(MF, Here);
    At.build(N.ADDI).addDef(N.RA).addReg(N.RA).addSym(Here, N.Low);
    At.build(N.PseudoTAIL).add(Call.getOperand(0)).copyImplicitOps(Call);
    Call.eraseFromParent();
    Landing.build(TargetOpcode::ANNOTATION_LABEL).addSym(Label);
  }

  StringRef obstacleToUnmarkedJumps(const Function &F) const override {
    return reservesAny(F, {7}) ? "t2 is reserved" : obstacleToJumps(F);
  }

  StringRef signalRegister() const override { return "x7"; }

  /// A jump through t2 needs no landing pad.
  void returnByJump(MachineInstr &Return, JumpReturn How) const override {
    const Names &N = Names::get(*Return.getMF());
    if (Return.getOpcode() != N.PseudoRET)
      return;
    InsertPoint At{*Return.getParent(), Return, Return.getDebugLoc()};
    MCRegister Address = How.Callers == JumpReturn::Landings ? N.T1 : N.T2;
    if (How.IsConditional)
      At.buildAsm("bnez t2, 1f\n\tret\n1:");
    At.build(N.ADDI).addDef(Address).addReg(N.RA, RegState::Undef).addImm(0);
    At.build(N.PseudoBRIND)
        .addReg(Address, RegState::Kill)
        .addImm(0)
        .copyImplicitOps(Return);
    Return.eraseFromParent();
  }
};

} // namespace

const SwitchTarget &weft::getRISCVTarget() {
  static const RISCVTarget Target;
  return Target;
}
