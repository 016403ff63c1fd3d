//===- X86.cpp - The in-place switch on x86-64 ----------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Target/SwitchTarget.h"
#include "llvm/CodeGen/MachineFrameInfo.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/CodeGen/TargetInstrInfo.h"
#include "llvm/CodeGen/TargetSubtargetInfo.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/Module.h"
#include "llvm/MC/MCAsmInfo.h"
#include "llvm/MC/MCContext.h"
#include "llvm/Support/FormatVariadic.h"
#include "llvm/Target/TargetMachine.h"

using namespace llvm;
using namespace weft;

namespace {

struct Names {
  const MachineFunction &MF; // Used only to initialise the rest.
  unsigned LEA64r = findOpcode(MF, "LEA64r");
  unsigned MOV64mr = findOpcode(MF, "MOV64mr");
  unsigned MOV64rm = findOpcode(MF, "MOV64rm");
  unsigned JMP64m = findOpcode(MF, "JMP64m");
  unsigned ENDBR64 = findOpcode(MF, "ENDBR64");
  unsigned INT3 = findOpcode(MF, "INT3");
  unsigned POP64r = findOpcode(MF, "POP64r");
  unsigned PUSH64r = findOpcode(MF, "PUSH64r");
  unsigned RET64 = findOpcode(MF, "RET64");
  unsigned TAILJMPd64 = findOpcode(MF, "TAILJMPd64");
  unsigned JMP64r = findOpcode(MF, "JMP64r");
  unsigned JMP64rNT = findOpcode(MF, "JMP64r_NT");
  MCRegister EFLAGS = findRegister(MF, "EFLAGS");
  MCRegister R11 = findRegister(MF, "R11");
  MCRegister RAX = findRegister(MF, "RAX");
  MCRegister RBP = findRegister(MF, "RBP");
  MCRegister RBX = findRegister(MF, "RBX");
  MCRegister RDI = findRegister(MF, "RDI");
  MCRegister RDX = findRegister(MF, "RDX");
  MCRegister RIP = findRegister(MF, "RIP");
  MCRegister RSP = findRegister(MF, "RSP");

  static const Names &get(const MachineFunction &MF) {
    static const Names Instance{MF};
    return Instance;
  }
};

class X86Target final : public SwitchTarget {
  static MachineInstrBuilder addMemory(MachineInstrBuilder MIB, Register Base,
                                       int64_t Offset) {
    return MIB.addReg(Base).addImm(1).addReg(0).addImm(Offset).addReg(0);
  }

  static void buildLabelAddress(const InsertPoint &At, Register Result,
                                MCSymbol *Label) {
    const Names &N = Names::get(At.function());
    At.build(N.LEA64r)
        .addDef(Result)
        .addReg(N.RIP)
        .addImm(1)
        .addReg(0)
        .addSym(Label)
        .addReg(0);
  }

  static bool stopsStraightLineSpeculation(const Function &F) {
    return F.getFnAttribute("target-features")
        .getValueAsString()
        .contains("+harden-sls");
  }

  /// A jump through %r11 for each value of its low \p Bits bits but zero, which
  /// falls through.
  static std::string dispatchOnTag(unsigned Bits) {
    if (Bits == 0)
      return {};
    return formatv("testb $${0}, %r11b\n\tjz {1}f\n\t{2}jmpq *%r11\n{1}:\t{2}",
                   1U << (Bits - 1), Bits + 1, dispatchOnTag(Bits - 1));
  }

  /// The x87 control word has no intrinsic, so both words use assembly.
  static void accessFEnv(IRBuilderBase &B, Value *Slot, StringRef Text,
                         StringRef Constraints) {
    CallInst *Call = createAsm(
        B, B.getVoidTy(), Text, Constraints,
        {Slot, B.CreateConstInBoundsGEP1_32(B.getInt32Ty(), Slot, 1)});
    for (unsigned Arg : {0, 1})
      Call->addParamAttr(
          Arg, Attribute::get(B.getContext(), Attribute::ElementType,
                              Arg == 0 ? B.getInt32Ty() : B.getInt16Ty()));
  }

public:
  StringRef targetObstacle(const Function &F,
                           const TargetMachine &TM) const override {
    const TargetSubtargetInfo &STI = *TM.getSubtargetImpl(F);
    if (STI.checkFeatures("+retpoline-indirect-branches") ||
        STI.checkFeatures("+lvi-cfi") ||
        F.hasFnAttribute(Attribute::SpeculativeLoadHardening))
      return "the function is hardened against speculative execution";
    // It would get our inline assembly as it is.
    if (const MCAsmInfo &Syntax = *TM.getMCAsmInfo();
        Syntax.getAssemblerDialect() != 0 && !Syntax.useIntegratedAssembler())
      return "an external assembler expects Intel syntax";
    return {};
  }

  void saveFEnv(IRBuilderBase &B, Value *Slot) const override {
    accessFEnv(B, Slot, "stmxcsr $0\n\tfnstcw $1", "=*m,=*m");
  }

  void restoreFEnv(IRBuilderBase &B, Value *Slot) const override {
    accessFEnv(B, Slot, "ldmxcsr $0\n\tfldcw $1", "*m,*m");
  }

  std::optional<unsigned> frameLinkOffset() const override { return 6 * 8; }

  Value *createProgramCounter(IRBuilderBase &B) const override {
    return createAsm(B, B.getPtrTy(), "leaq 0(%rip), $0", "=r", {});
  }

  /// A descriptor is a third of the cost of __tls_get_addr, but LLVM uses them
  /// for all of a module's variables or for none. Before glibc 2.40 a thread's
  /// first call of one may change the vector registers.
  Value *createThreadAddress(IRBuilderBase &B,
                             GlobalValue &Variable) const override {
    if (Variable.getThreadLocalMode() != GlobalValue::GeneralDynamicTLSModel)
      return SwitchTarget::createThreadAddress(B, Variable);
    std::string Constraints = "={ax},~{flags}";
    for (unsigned Number : seq(32U))
      Constraints += ",~{xmm" + utostr(Number) + "}";
    for (unsigned Number : seq(8U))
      Constraints += ",~{k" + utostr(Number) + "}";
    std::string Text = formatv("leaq {0}@tlsdesc(%rip), %rax\n\t"
                               "call *{0}@tlscall(%rax)\n\taddq %fs:0, %rax",
                               nameInAsm(Variable));
    return createAsm(B, B.getPtrTy(), Text, Constraints, {});
  }

  Value *createFreshThreadAddress(IRBuilderBase &B,
                                  StringRef Symbol) const override {
    return createAsm(
        B, B.getPtrTy(),
        formatv("movq %fs:0, $0\n\taddq {0}@gottpoff(%rip), $0", Symbol).str(),
        "=r,~{flags}", {});
  }

  /// Identities lie above all addresses. Comparing memory with a register fuses
  /// with the branch, and comparing it with zero does not.
  Value *createHasOwner(IRBuilderBase &B, Value *Owner,
                        Value *Handle) const override {
    return B.CreateICmpUGT(Owner, B.CreatePtrToInt(Handle, Owner->getType()));
  }

  TransferRegisters
  transferRegisters(const MachineFunction &MF) const override {
    const Names &N = Names::get(MF);
    return {N.RAX, N.RDX, N.RDI};
  }

  std::array<MCRegister, 3>
  frameRegisters(const MachineFunction &MF) const override {
    const Names &N = Names::get(MF);
    return {N.RSP, N.RBP, N.RBX};
  }

  Register buildAddress(const InsertPoint &At, MCSymbol *Label) const override {
    MachineFunction &MF = At.function();
    Register Result = MF.getRegInfo().createVirtualRegister(
        MF.getSubtarget().getRegisterInfo()->getPointerRegClass());
    buildLabelAddress(At, Result, Label);
    return Result;
  }

  void buildStore(const InsertPoint &At, Register Value, Register Base,
                  unsigned Offset) const override {
    // In a function with inline assembly, frame lowering takes any other use of
    // the frame pointer for a clobber, and wraps it in a push and a pop.
    addMemory(At.build(Names::get(At.function()).MOV64mr), Base, Offset)
        .addReg(Value)
        .setMIFlags(Value.isPhysical() ? MachineInstr::FrameSetup : 0);
  }

  void buildLoad(const InsertPoint &At, MCRegister Result, MCRegister Base,
                 unsigned Offset) const override {
    addMemory(At.build(Names::get(At.function()).MOV64rm).addDef(Result), Base,
              Offset);
  }

  bool buildAdd(const InsertPoint &At, MCRegister Result, MCRegister Base,
                int64_t Offset) const override {
    if (!isInt<32>(Offset))
      return false;
    addMemory(At.build(Names::get(At.function()).LEA64r).addDef(Result), Base,
              Offset);
    return true;
  }

  MachineInstrBuilder buildJump(const InsertPoint &At, MCRegister Base,
                                unsigned Offset) const override {
    return addMemory(At.build(Names::get(At.function()).JMP64m), Base, Offset);
  }

  void buildBranchTarget(const InsertPoint &At) const override {
    const MachineFunction &MF = At.function();
    if (MF.getFunction().getParent()->getModuleFlag("cf-protection-branch"))
      At.build(Names::get(MF).ENDBR64);
  }

  std::string probeLoop(const MachineBasicBlock &Prologue, Align Alignment,
                        uint64_t Interval) const override {
    const MachineFunction &MF = *Prologue.getParent();
    const MachineFrameInfo &MFI = MF.getFrameInfo();
    const TargetRegisterInfo &TRI = *MF.getSubtarget().getRegisterInfo();
    // A prologue that realigns does so between its pushes and its subtraction.
    uint64_t Depth = MFI.getStackSize();
    if (TRI.hasStackRealignment(MF)) {
      uint64_t Pushed =
          8 +
          8 * count_if(
                  MFI.getCalleeSavedInfo(), [&](const CalleeSavedInfo &Saved) {
                    return TRI.getPointerRegClass()->contains(Saved.getReg());
                  });
      Depth = Pushed + alignTo(Depth - Pushed, Alignment);
    } else {
      Alignment = Align(8);
    }
    bool KeepsFlags = Prologue.isLiveIn(Names::get(MF).EFLAGS);
    std::string Text =
        formatv(R"({0}
	pushq %r10
	.cfi_def_cfa_offset {5}
	pushq %r11
	.cfi_adjust_cfa_offset 8
	movq %rsp, %r11
	.cfi_def_cfa_register %r11
	movabsq $$-{2}, %r10
	addq %rsp, %r10
	shrq $${3}, %r10
	shlq $${3}, %r10
	addq $${4}, %r10
	jmp 2f
1:	subq $${4}, %rsp
	cmpb $$0, (%rsp)
2:	cmpq %r10, %rsp
	jge 1b
	movq %r11, %rsp
	.cfi_def_cfa_register %rsp
	popq %r11
	.cfi_adjust_cfa_offset -8
	popq %r10
	.cfi_adjust_cfa_offset -8
	{1})",
                KeepsFlags ? "pushfq\n\t.cfi_def_cfa_offset 16" : "",
                KeepsFlags ? "popfq\n\t.cfi_adjust_cfa_offset -8" : "",
                Depth - (KeepsFlags ? 24 : 16), Log2(Alignment), Interval,
                KeepsFlags ? 24 : 16);
    // Under -masm=intel an external assembler gets the text as it is.
    if (MF.getTarget().getMCAsmInfo()->getAssemblerDialect() != 0)
      return ".att_syntax\n" + Text + "\n.intel_syntax noprefix";
    return Text;
  }

  StringRef obstacleToJumps(const Function &F) const override {
    if (F.getParent()->getModuleFlag("cf-protection-return"))
      return "a shadow stack may check its return";
    if (F.hasFnAttribute(Attribute::FnRetThunkExtern))
      return "it returns through a thunk";
    return SwitchTarget::obstacleToJumps(F);
  }

  /// Like a PLT entry, both sequences use %r11, which carries no value.
  void callByJump(MachineInstr &Call, const InsertPoint &Landing,
                  MCRegister FrameRegister, LandingTag Tag) const override {
    MachineFunction &MF = *Call.getMF();
    const Names &N = Names::get(MF);
    auto AdjustFrame = [&](const InsertPoint &At, int Bytes) {
      if (FrameRegister == N.RSP)
        At.buildCFI(MCCFIInstruction::createAdjustCfaOffset(nullptr, Bytes));
    };
    MCSymbol *Label = MF.getContext().createTempSymbol("weft_back");

    InsertPoint At{*Call.getParent(), Call, Call.getDebugLoc()};
    buildLabelAddress(At, N.R11, Label);
    At.build(N.PUSH64r).addReg(N.R11, RegState::Kill);
    AdjustFrame(At, 8);
    Call.setDesc(MF.getSubtarget().getInstrInfo()->get(N.TAILJMPd64));

    // An unwinder looks up the byte before the return address, and the jump
    // has the wrong frame offset for that.
    AdjustFrame(Landing, -8);
    Landing.build(N.INT3);
    if (Tag.Bits != 0)
      Landing.buildAsm(formatv(".p2align {0}, 0xcc\n\t.fill {1}, 1, 0xcc",
                               Tag.Bits, Tag.Number)
                           .str());
    Landing.build(TargetOpcode::ANNOTATION_LABEL).addSym(Label);
    buildBranchTarget(Landing);
  }

  StringRef obstacleToUnmarkedJumps(const Function &F) const override {
    if (stopsStraightLineSpeculation(F))
      return "it is hardened against speculative execution";
    return obstacleToJumps(F);
  }

  StringRef signalRegister() const override { return "r11"; }

  void returnByJump(MachineInstr &Return, JumpReturn How) const override {
    const MachineFunction &MF = *Return.getMF();
    const Names &N = Names::get(MF);
    if (Return.getOpcode() != N.RET64)
      return;
    const TargetRegisterInfo &TRI = *MF.getSubtarget().getRegisterInfo();
    MachineBasicBlock &MBB = *Return.getParent();
    InsertPoint At{MBB, Return, Return.getDebugLoc()};
    if (How.IsConditional)
      At.buildAsm("testq %r11, %r11\n\tjnz 1f\n\tretq\n1:");
    At.build(N.POP64r).addDef(N.R11);
    // Nothing may follow a terminator, so the next block undoes these rules.
    if (MachineBasicBlock *Next = MBB.getNextNode();
        Next && Next->sameSection(&MBB)) {
      At.buildCFI(MCCFIInstruction::createRememberState(nullptr));
      InsertPoint{*Next, Next->begin(), {}}.buildCFI(
          MCCFIInstruction::createRestoreState(nullptr));
    }
    At.buildCFI(MCCFIInstruction::cfiDefCfaOffset(nullptr, 0));
    At.buildCFI(MCCFIInstruction::createRegister(
        nullptr, TRI.getDwarfRegNum(N.RIP, /*isEH=*/true),
        TRI.getDwarfRegNum(N.R11, /*isEH=*/true)));
    if (How.TagBits != 0 && !stopsStraightLineSpeculation(MF.getFunction()))
      At.buildAsm(dispatchOnTag(How.TagBits));
    MachineInstrBuilder Jump =
        At.build(How.Callers == JumpReturn::Landings ? N.JMP64r : N.JMP64rNT)
            .addReg(N.R11);
    for (const MachineOperand &Result : Return.all_uses())
      Jump.addReg(Result.getReg(),
                  RegState::Implicit | getUndefRegState(Result.isUndef()));
    Return.eraseFromParent();
  }
};

} // namespace

const SwitchTarget &weft::getX86Target() {
  static const X86Target Target;
  return Target;
}
