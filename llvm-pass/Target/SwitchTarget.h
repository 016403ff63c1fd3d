//===- SwitchTarget.h - What the passes need from a target ----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TARGET_SWITCHTARGET_H
#define WEFT_LLVM_PASS_TARGET_SWITCHTARGET_H

#include "SwitchBuilder.h"
#include "llvm/ADT/SmallVector.h"
#include "llvm/ADT/StringRef.h"
#include "llvm/CodeGen/MachineInstrBuilder.h"
#include "llvm/Pass.h"
#include <array>

namespace llvm {
class CallInst;
class IRBuilderBase;
class TargetMachine;
class Triple;
} // namespace llvm

namespace weft {

/// Where the hooks below put an instruction.
struct InsertPoint {
  llvm::MachineBasicBlock &MBB;
  llvm::MachineBasicBlock::iterator Before;
  llvm::DebugLoc DL;

  llvm::MachineFunction &function() const { return *MBB.getParent(); }
  llvm::MachineInstrBuilder build(unsigned Opcode) const;
  /// Inline assembly that has side effects. On x86 it is in AT&T syntax.
  llvm::MachineInstrBuilder buildAsm(const llvm::Twine &Text) const;
  /// Does nothing in a function that has no unwind information.
  void buildCFI(const llvm::MCCFIInstruction &CFI) const;
};

/// The registers that carry a switch. They are ABI.
struct TransferRegisters {
  llvm::MCRegister From, Data, Target;
};

/// A register that the allocator does not manage, and its slot in the record.
struct PinnedRegister {
  llvm::MCRegister Reg;
  unsigned Slot;
};

struct JumpReturn {
  /// Whom it may return to.
  enum Reach : uint8_t {
    /// Only the landings of callByJump().
    Landings,
    /// Any call in this module.
    Module,
    Anywhere
  } Callers;
  /// Return as usual if signalRegister() is zero.
  bool IsConditional = false;
  /// See LandingTag.
  unsigned TagBits = 0;
};

/// Some CPUs predict an indirect jump with several targets in one process and
/// not in the next, as the addresses fall. So each landing may be placed where
/// the low bits of its address spell a number, and a return may branch on those
/// bits to a jump of that number's own. A wrong tag costs only time.
struct LandingTag {
  unsigned Bits = 0;
  unsigned Number = 0;
};

class SwitchTarget : public IRTarget {
public:
  /// Null if \p T has no in-place switch.
  static const SwitchTarget *get(const llvm::Triple &T);

  /// Why \p F must keep the call-based switch, or empty if it need not.
  llvm::StringRef obstacle(const llvm::Function &F,
                           const llvm::TargetMachine &TM) const;
  /// The reasons for that which are this target's own.
  virtual llvm::StringRef
  targetObstacle(const llvm::Function &F,
                 const llvm::TargetMachine &TM) const = 0;

  /// The address of the thread-local \p Variable.
  virtual llvm::Value *createThreadAddress(llvm::IRBuilderBase &B,
                                           llvm::GlobalValue &Variable) const;

  /// The address of the initial-exec variable whose assembly name is \p Symbol,
  /// in a form that no pass can reuse or move across a call.
  virtual llvm::Value *
  createFreshThreadAddress(llvm::IRBuilderBase &B,
                           llvm::StringRef Symbol) const = 0;

  /// Whether \p Owner is a thread's identity and not zero. A wrong "no" costs
  /// only time. \p Handle is in a register anyway.
  virtual llvm::Value *createHasOwner(llvm::IRBuilderBase &B,
                                      llvm::Value *Owner,
                                      llvm::Value *Handle) const;

  /// How much a switch, or a call or return by jump, may grow when expanded.
  /// Zero if the assembler relaxes branches, so that it does not matter.
  virtual unsigned maxExpansionBytes() const { return 0; }

  virtual TransferRegisters
  transferRegisters(const llvm::MachineFunction &MF) const = 0;

  /// The stack, frame and base pointer, in that order.
  virtual std::array<llvm::MCRegister, 3>
  frameRegisters(const llvm::MachineFunction &MF) const = 0;

  /// Those of the frame registers that \p MF uses as such.
  llvm::SmallVector<PinnedRegister, 3>
  pinnedRegisters(const llvm::MachineFunction &MF) const;

  /// Returns a new virtual register that holds the address of \p Label.
  virtual llvm::Register buildAddress(const InsertPoint &At,
                                      llvm::MCSymbol *Label) const = 0;
  virtual void buildStore(const InsertPoint &At, llvm::Register Value,
                          llvm::Register Base, unsigned Offset) const = 0;
  virtual void buildLoad(const InsertPoint &At, llvm::MCRegister Result,
                         llvm::MCRegister Base, unsigned Offset) const = 0;
  /// Adds a constant in one instruction, or returns false.
  virtual bool buildAdd(const InsertPoint &At, llvm::MCRegister Result,
                        llvm::MCRegister Base, int64_t Offset) const = 0;

  /// Jumps to the address that is stored at \p Base + \p Offset.
  virtual llvm::MachineInstrBuilder buildJump(const InsertPoint &At,
                                              llvm::MCRegister Base,
                                              unsigned Offset) const = 0;

  /// Marks the destination of an indirect jump, if the function must.
  virtual void buildBranchTarget(const InsertPoint &At) const = 0;

  /// Assembly, with its CFI, to go ahead of \p Prologue. It steps the stack
  /// pointer by \p Interval and reads there, for as long as that is within the
  /// frame, which is aligned to \p Alignment. It changes no live register.
  /// Its first CFI is absolute, because LLVM's assembler loses track of the
  /// offset at .cfi_restore_state.
  virtual std::string probeLoop(const llvm::MachineBasicBlock &Prologue,
                                llvm::Align Alignment,
                                uint64_t Interval) const = 0;

  /// Why \p F must return with a return instruction, or empty if it need not.
  virtual llvm::StringRef obstacleToJumps(const llvm::Function &F) const;

  /// Replaces \p Call, the last in its block, by a jump that comes back to
  /// \p Landing. Unwinders find the frame through \p FrameRegister.
  virtual void callByJump(llvm::MachineInstr &Call, const InsertPoint &Landing,
                          llvm::MCRegister FrameRegister,
                          LandingTag Tag) const = 0;
  /// The jump leaves signalRegister() other than zero.
  virtual void returnByJump(llvm::MachineInstr &Return,
                            JumpReturn How) const = 0;

  /// As obstacleToJumps(), where a caller may have used a call instruction, and
  /// so has marked no branch target after it.
  virtual llvm::StringRef
  obstacleToUnmarkedJumps(const llvm::Function &F) const {
    return obstacleToJumps(F);
  }

  /// The name in an assembly constraint of a register that carries no argument
  /// or result, and that no epilogue needs.
  virtual llvm::StringRef signalRegister() const = 0;
};

/// LLVM does not install its targets' enumerations, so a target looks up what
/// it needs by name, once. A name that is missing is a fatal error.
unsigned findOpcode(const llvm::MachineFunction &MF, llvm::StringRef Name);
llvm::MCRegister findRegister(const llvm::MachineFunction &MF,
                              llvm::StringRef Name);
const llvm::TargetRegisterClass *
findRegisterClass(const llvm::MachineFunction &MF, llvm::StringRef Name);
unsigned findOperandFlag(const llvm::MachineFunction &MF, llvm::StringRef Name);

/// The name of \p Symbol as the text of inline assembly must spell it.
std::string nameInAsm(const llvm::GlobalValue &Symbol);

/// Whether -ffixed-xN is in force for any N of \p Numbers.
bool reservesAny(const llvm::Function &F, llvm::ArrayRef<unsigned> Numbers);

/// Assembly that has side effects and clobbers nothing.
llvm::CallInst *createAsm(llvm::IRBuilderBase &B, llvm::Type *Result,
                          llvm::StringRef Text, llvm::StringRef Constraints,
                          llvm::ArrayRef<llvm::Value *> Args);

const SwitchTarget &getAArch64Target();
const SwitchTarget &getRISCVTarget();
const SwitchTarget &getX86Target();

} // namespace weft

#endif // WEFT_LLVM_PASS_TARGET_SWITCHTARGET_H
