//===- X86.cpp - The in-place switch on x86-64 ----------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "SwitchTarget.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/CodeGen/Passes.h"
#include "llvm/CodeGen/TargetSubtargetInfo.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/Module.h"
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

  /// The x87 control word has no intrinsic, so both words use assembly.
  static void accessFEnv(IRBuilderBase &B, Value *Slot, StringRef Text,
                         StringRef Constraints) {
    auto *Ty =
        FunctionType::get(B.getVoidTy(), {B.getPtrTy(), B.getPtrTy()}, false);
    CallInst *Call = B.CreateCall(
        InlineAsm::get(Ty, Text, Constraints, /*hasSideEffects=*/true),
        {Slot, B.CreateConstInBoundsGEP1_32(B.getInt32Ty(), Slot, 1)});
    Call->setDoesNotThrow();
    for (unsigned Arg : {0, 1})
      Call->addParamAttr(
          Arg, Attribute::get(B.getContext(), Attribute::ElementType,
                              Arg == 0 ? B.getInt32Ty() : B.getInt16Ty()));
  }

public:
  StringRef obstacle(const Function &F,
                     const TargetMachine &TM) const override {
    if (TM.getCodeModel() == CodeModel::Large)
      return "the large code model is in use";
    const TargetSubtargetInfo &STI = *TM.getSubtargetImpl(F);
    if (STI.checkFeatures("+retpoline-indirect-branches") ||
        STI.checkFeatures("+lvi-cfi") ||
        F.hasFnAttribute(Attribute::SpeculativeLoadHardening))
      return "the function is hardened against speculative execution";
    return {};
  }

  void saveFEnv(IRBuilderBase &B, Value *Slot) const override {
    accessFEnv(B, Slot, "stmxcsr $0\n\tfnstcw $1", "=*m,=*m");
  }

  void restoreFEnv(IRBuilderBase &B, Value *Slot) const override {
    accessFEnv(B, Slot, "ldmxcsr $0\n\tfldcw $1", "*m,*m");
  }

  /// The last stock pass. It follows tail merging, vzeroupper insertion, the
  /// outliner and the CFI inserter, and x86 relaxes branches in the assembler.
  AnalysisID expansionPoint() const override { return &UnpackMachineBundlesID; }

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
    const Names &N = Names::get(MF);
    Register Result = MF.getRegInfo().createVirtualRegister(
        MF.getSubtarget().getRegisterInfo()->getPointerRegClass());
    At.build(N.LEA64r)
        .addDef(Result)
        .addReg(N.RIP)
        .addImm(1)
        .addReg(0)
        .addSym(Label)
        .addReg(0);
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
};

} // namespace

const SwitchTarget &weft::getX86Target() {
  static const X86Target Target;
  return Target;
}
