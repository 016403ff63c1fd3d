//===- AArch64.cpp - The in-place switch on AArch64 -----------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Target/SwitchTarget.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/CodeGen/MachineFrameInfo.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/CodeGen/TargetInstrInfo.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/MC/MCContext.h"
#include "llvm/Support/FormatVariadic.h"
#include "llvm/Target/TargetMachine.h"

using namespace llvm;
using namespace weft;

namespace {

struct Names {
  const MachineFunction &MF; // Used only to initialise the rest.
  unsigned ADDXri = findOpcode(MF, "ADDXri");
  unsigned ADR = findOpcode(MF, "ADR");
  unsigned BR = findOpcode(MF, "BR");
  unsigned HINT = findOpcode(MF, "HINT");
  unsigned LDRXui = findOpcode(MF, "LDRXui");
  unsigned MOVaddr = findOpcode(MF, "MOVaddr");
  unsigned RET = findOpcode(MF, "RET");
  unsigned STRXui = findOpcode(MF, "STRXui");
  unsigned SUBXri = findOpcode(MF, "SUBXri");
  unsigned TCRETURNdi = findOpcode(MF, "TCRETURNdi");
  MCRegister FP = findRegister(MF, "FP");
  MCRegister LR = findRegister(MF, "LR");
  MCRegister SP = findRegister(MF, "SP");
  MCRegister X0 = findRegister(MF, "X0");
  MCRegister X1 = findRegister(MF, "X1");
  MCRegister X2 = findRegister(MF, "X2");
  MCRegister X16 = findRegister(MF, "X16");
  MCRegister X19 = findRegister(MF, "X19");
  unsigned Page = findOperandFlag(MF, "aarch64-page");
  unsigned PageOffset = findOperandFlag(MF, "aarch64-pageoff") |
                        findOperandFlag(MF, "aarch64-nc");
  const TargetRegisterClass *GPR = findRegisterClass(MF, "GPR64common");

  static const Names &get(const MachineFunction &MF) {
    static const Names Instance{MF};
    return Instance;
  }
};

class AArch64Target final : public SwitchTarget {
  /// A TLS descriptor's function preserves every register but those of SVE.
  static std::string scalableClobbers() {
    std::string List;
    for (unsigned Number : seq(32U))
      List += ",~{z" + utostr(Number) + "}";
    for (unsigned Number : seq(16U))
      List += ",~{p" + utostr(Number) + "}";
    return List;
  }

  /// Adds the pointer and the offset that \p Text produces.
  static Value *createSum(IRBuilderBase &B, const std::string &Text,
                          StringRef Constraints) {
    Value *Parts = createAsm(B, StructType::get(B.getPtrTy(), B.getInt64Ty()),
                             Text, Constraints, {});
    Value *Base = B.CreateExtractValue(Parts, 0);
    return B.CreatePtrAdd(Base, B.CreateExtractValue(Parts, 1));
  }

public:
  StringRef targetObstacle(const Function &F,
                           const TargetMachine &TM) const override {
    if (F.hasFnAttribute(Attribute::SpeculativeLoadHardening) ||
        TM.getSubtargetImpl(F)->checkFeatures("+harden-sls-retbr"))
      return "the function is hardened against speculative execution";
    if (reservesAny(F, {19, 20, 21, 22, 23, 24, 25, 26, 27, 28}))
      return "a callee-saved register is reserved";
    // LLVM mishandles the frame of the one if it saves every register, and a
    // caller's base pointer if the other uses every register.
    if (is_contained({CallingConv::PreserveAll, CallingConv::PreserveNone},
                     F.getCallingConv()))
      return "its calling convention is preserve_all or preserve_none";
    for (Attribute A : F.getAttributes().getFnAttrs())
      if (A.isStringAttribute() && A.getKindAsString().starts_with("aarch64_"))
        return "the function has SME state";
    return {};
  }

  bool reservesArguments(const Function &F) const override {
    return reservesAny(F, {1, 2, 3, 4, 5, 6, 7});
  }

  /// LLVM would keep the thread pointer across a switch, as a live value.
  Value *createThreadAddress(IRBuilderBase &B,
                             GlobalValue &Variable) const override {
    std::string Name = nameInAsm(Variable);
    if (Variable.getThreadLocalMode() != GlobalValue::GeneralDynamicTLSModel)
      return createFreshThreadAddress(B, Name);
    return createSum(B,
                     formatv(R"(adrp x0, :tlsdesc:{0}
	ldr x1, [x0, :tlsdesc_lo12:{0}]
	add x0, x0, :tlsdesc_lo12:{0}
	.tlsdesccall {0}
	blr x1
	mrs x1, tpidr_el0)",
                             Name),
                     "={x1},={x0},~{lr},~{cc}" + scalableClobbers());
  }

  Value *createFreshThreadAddress(IRBuilderBase &B,
                                  StringRef Symbol) const override {
    return createSum(B,
                     formatv(R"(mrs $0, tpidr_el0
	adrp $1, :gottprel:{0}
	ldr $1, [$1, :gottprel_lo12:{0}])",
                             Symbol),
                     "=r,=r");
  }

  void saveFEnv(IRBuilderBase &B, Value *Slot) const override {
    B.CreateStore(createAsm(B, B.getInt64Ty(), "mrs $0, fpcr", "=r", {}), Slot);
  }

  void restoreFEnv(IRBuilderBase &B, Value *Slot) const override {
    createAsm(B, B.getVoidTy(), "msr fpcr, $0", "r",
              {B.CreateLoad(B.getInt64Ty(), Slot)});
  }

  std::optional<unsigned> frameLinkOffset() const override { return 18 * 8; }

  Value *createProgramCounter(IRBuilderBase &B) const override {
    return createAsm(B, B.getPtrTy(), "adr $0, . + 4", "=r", {});
  }

  /// The longest is a conditional return that may go anywhere.
  unsigned maxExpansionBytes() const override { return 12 * 4; }

  TransferRegisters
  transferRegisters(const MachineFunction &MF) const override {
    const Names &N = Names::get(MF);
    return {N.X0, N.X1, N.X2};
  }

  std::array<MCRegister, 3>
  frameRegisters(const MachineFunction &MF) const override {
    const Names &N = Names::get(MF);
    return {N.SP, N.FP, N.X19};
  }

  /// Not ADR: a loop's preheader may be more than 1 MiB from its switch.
  Register buildAddress(const InsertPoint &At, MCSymbol *Label) const override {
    const Names &N = Names::get(At.function());
    Register Result = At.function().getRegInfo().createVirtualRegister(N.GPR);
    At.build(N.MOVaddr)
        .addDef(Result)
        .addSym(Label, N.Page)
        .addSym(Label, N.PageOffset);
    return Result;
  }

  void buildStore(const InsertPoint &At, Register Value, Register Base,
                  unsigned Offset) const override {
    const Names &N = Names::get(At.function());
    if (Value == N.SP) {
      Value = At.function().getRegInfo().createVirtualRegister(N.GPR);
      At.build(TargetOpcode::COPY).addDef(Value).addReg(N.SP);
    }
    At.build(N.STRXui).addReg(Value).addReg(Base).addImm(Offset / 8);
  }

  void buildLoad(const InsertPoint &At, MCRegister Result, MCRegister Base,
                 unsigned Offset) const override {
    const Names &N = Names::get(At.function());
    At.build(N.LDRXui)
        .addDef(Result == N.SP ? N.X16 : Result)
        .addReg(Base)
        .addImm(Offset / 8);
    if (Result == N.SP)
      buildAdd(At, N.SP, N.X16, 0);
  }

  bool buildAdd(const InsertPoint &At, MCRegister Result, MCRegister Base,
                int64_t Offset) const override {
    const Names &N = Names::get(At.function());
    if (!isUInt<12>(std::abs(Offset)))
      return false;
    At.build(Offset < 0 ? N.SUBXri : N.ADDXri)
        .addDef(Result)
        .addReg(Base)
        .addImm(std::abs(Offset))
        .addImm(0);
    return true;
  }

  MachineInstrBuilder buildJump(const InsertPoint &At, MCRegister Base,
                                unsigned Offset) const override {
    const Names &N = Names::get(At.function());
    buildLoad(At, N.X16, Base, Offset);
    return At.build(N.BR).addReg(N.X16, RegState::Kill);
  }

  void buildBranchTarget(const InsertPoint &At) const override {
    constexpr unsigned BTIJ = 36;
    if (At.function().getFunction().hasFnAttribute("branch-target-enforcement"))
      At.build(Names::get(At.function()).HINT).addImm(BTIJ);
  }

  std::string probeLoop(const MachineBasicBlock &Prologue, Align Alignment,
                        uint64_t Interval) const override {
    uint64_t Depth = Prologue.getParent()->getFrameInfo().getStackSize();
    return formatv(R"(stp x16, x17, [sp, #-16]!
	.cfi_def_cfa_offset 16
	mov x16, sp
	.cfi_def_cfa_register x16
	movz x17, #{0}, lsl #32
	movk x17, #{1}, lsl #16
	movk x17, #{2}
	sub x17, x16, x17
	add x17, x17, #16
	and x17, x17, #-{3}
	sub x17, x16, x17
	lsr x17, x17, #{4}
	cbz x17, 2f
1:	sub sp, sp, #{5}
	ldr xzr, [sp]
	sub x17, x17, #1
	cbnz x17, 1b
2:	mov sp, x16
	.cfi_def_cfa_register sp
	ldp x16, x17, [sp], #16
	.cfi_adjust_cfa_offset -16)",
                   uint16_t(Depth >> 32), uint16_t(Depth >> 16),
                   uint16_t(Depth), Alignment.value(), Log2_64(Interval),
                   Interval);
  }

  StringRef obstacleToJumps(const Function &F) const override {
    if (F.hasFnAttribute("sign-return-address"))
      return "its return address is signed";
    if (F.hasFnAttribute("guarded-control-stack"))
      return "a shadow stack may check its return";
    return SwitchTarget::obstacleToJumps(F);
  }

  void callByJump(MachineInstr &Call, const InsertPoint &Landing, MCRegister,
                  LandingTag) const override {
    MachineFunction &MF = *Call.getMF();
    const Names &N = Names::get(MF);
    MCSymbol *Label = MF.getContext().createTempSymbol("weft_back");
    InsertPoint At{*Call.getParent(), Call, Call.getDebugLoc()};
    At.build(N.ADR).addDef(N.LR).addSym(Label);
    At.build(N.TCRETURNdi)
        .add(Call.getOperand(0))
        .addImm(0)
        .copyImplicitOps(Call);
    Call.eraseFromParent();
    Landing.build(TargetOpcode::ANNOTATION_LABEL).addSym(Label);
    buildBranchTarget(Landing);
  }

  StringRef obstacleToUnmarkedJumps(const Function &F) const override {
    if (F.hasFnAttribute("branch-target-enforcement"))
      return "its callers may have no branch target to jump to";
    return obstacleToJumps(F);
  }

  StringRef signalRegister() const override { return "x16"; }

  /// BR and RET have the same operand, and differ only as a hint, unless the
  /// caller lies in another object that has BTI. This one has none, and reaches
  /// from its ELF header past its GOT. A bound that the linker does not define
  /// is this page, which only narrows the range.
  void returnByJump(MachineInstr &Return, JumpReturn How) const override {
    const MachineFunction &MF = *Return.getMF();
    if (Return.getOpcode() != Names::get(MF).RET)
      return;
    InsertPoint At{*Return.getParent(), Return, Return.getDebugLoc()};
    if (How.IsConditional)
      At.buildAsm("cbnz x16, 1f\n\tret\n1:");
    if (How.Callers == JumpReturn::Anywhere)
      At.buildAsm(R"(.weak __ehdr_start, _GLOBAL_OFFSET_TABLE_
	.hidden __ehdr_start, _GLOBAL_OFFSET_TABLE_
	adrp x16, __ehdr_start
	adrp x17, _GLOBAL_OFFSET_TABLE_
	cmp x30, x16
	ccmp x30, x17, #2, hs
	b.lo 1f
	ret
1:)");
    else if (How.Callers == JumpReturn::Module && !How.IsConditional)
      At.buildAsm("mov x16, x30");
    Return.setDesc(MF.getSubtarget().getInstrInfo()->get(Names::get(MF).BR));
  }
};

} // namespace

const SwitchTarget &weft::getAArch64Target() {
  static const AArch64Target Target;
  return Target;
}
