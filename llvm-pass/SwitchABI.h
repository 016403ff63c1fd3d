//===- SwitchABI.h - What compiled code and the runtime agree on ----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// The symbols and layouts of docs/builtin.md, and the one place that
/// recognises a switch in IR. runtime/src/abi.h is the runtime's side.
///
/// A *switch* *suspends* the running fiber and *resumes* another. A *bare*
/// switch is one that neither sends nor runs an injected function. The symbols
/// were named before these words were, and cannot change.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_SWITCHABI_H
#define WEFT_LLVM_PASS_SWITCHABI_H

#include "llvm/ADT/SmallVector.h"
#include "llvm/ADT/StringRef.h"
#include "llvm/IR/InstrTypes.h"
#include <optional>

namespace weft {

namespace symbol {
inline constexpr llvm::StringLiteral Switch = "__weft_resume_with_v1";
inline constexpr llvm::StringLiteral SwitchFEnv = "__weft_resume_with_fenv_v1";
inline constexpr llvm::StringLiteral BareSwitch = "__weft_suspend_v1";
inline constexpr llvm::StringLiteral Thread = "__weft_thread_v1";
inline constexpr llvm::StringLiteral Fail = "__weft_fail_v1";
} // namespace symbol

/// The driver's flags arrive as attributes of every function and call. Those on
/// calls survive inlining, so one LTO link can mix differently built objects.
namespace attribute {
inline constexpr llvm::StringLiteral Switch = "weft-switch";
inline constexpr llvm::StringLiteral FEnv = "weft-fenv";
inline constexpr llvm::StringLiteral NoCanSuspend = "weft-no-can-suspend";
inline constexpr llvm::StringLiteral NoElide = "weft-no-elide";
inline constexpr llvm::StringLiteral Compact = "weft-compact";
inline constexpr llvm::StringLiteral NoProbes = "weft-no-probes";
inline constexpr llvm::StringLiteral Migrate = "weft-migrate";
inline constexpr llvm::StringLiteral Boost = "weft-boost";

/// The rest are not flags. This one is a hint: if it is wrong, or missing, that
/// costs only speed.
inline constexpr llvm::StringLiteral CanSuspend = "can-suspend";
/// A hint too: most calls suspend. It implies CanSuspend.
inline constexpr llvm::StringLiteral UsuallySuspends = "weft-usually-suspends";
/// The author's promise, which holds whatever happens to the IR.
inline constexpr llvm::StringLiteral NoSuspend = "weft-no-suspend";
/// A proof, which holds only for the IR that markSuspension() last saw.
inline constexpr llvm::StringLiteral CannotSuspend = "cannot-suspend";
/// What a function of Weft's headers is for. See FiberABI.h.
inline constexpr llvm::StringLiteral Role = "weft-role";
/// On a call that runs on an elided fiber's stack, and on the stacksave before
/// it.
inline constexpr llvm::StringLiteral Lent = "weft-lent";
/// A compact fiber's step, which only the runtime's assembly calls.
inline constexpr llvm::StringLiteral Step = "weft-step";
} // namespace attribute

namespace metadata {
/// On a local whose address is carried from one of its lifetimes to the next.
inline constexpr llvm::StringLiteral Remembered = "weft.remembered";
} // namespace metadata

/// How the source attributes are stored in the AST and handed to the passes.
namespace annotation {
inline constexpr llvm::StringLiteral CanSuspend = "weft::can_suspend";
inline constexpr llvm::StringLiteral UsuallySuspends = "weft::usually_suspends";
inline constexpr llvm::StringLiteral NoSuspend = "weft::no_suspend";
inline constexpr llvm::StringLiteral RolePrefix = "weft::role::";
} // namespace annotation

/// Byte offsets in the record that a fiber's handle points at.
namespace record {
inline constexpr unsigned ResumeAddress = 0;
inline constexpr unsigned StackPointer = 8;
inline constexpr unsigned Owner = 16;
inline constexpr unsigned Injected = 24;
inline constexpr unsigned FramePointer = 32;
inline constexpr unsigned BasePointer = 40;
inline constexpr unsigned Size = 48;
} // namespace record

/// Added to the handle that a fiber receives if a function waits in its record.
inline constexpr unsigned InjectionTag = 1;

/// Byte offsets in symbol::Thread.
namespace thread {
inline constexpr unsigned Exceptions = 0;
inline constexpr unsigned Identity = 8;
} // namespace thread

/// Byte offsets in the Itanium C++ ABI's __cxa_eh_globals.
namespace exceptions {
inline constexpr unsigned Caught = 0;
inline constexpr unsigned Uncaught = 8;
} // namespace exceptions

/// In whichever form the target's C ABI returns one.
bool isPairOfWords(const llvm::Type *Ty);

/// A call or invoke of the call-based switch: what the builtin becomes.
class SwitchCall {
public:
  static std::optional<SwitchCall> match(llvm::Value &V);

  llvm::CallBase &call() const { return *Call; }
  llvm::Value *target() const { return Call->getArgOperand(0); }
  llvm::Value *data() const { return Call->getArgOperand(1); }
  llvm::Value *injected() const { return Call->getArgOperand(2); }

  bool injects() const;
  bool keepsFEnv() const;

private:
  explicit SwitchCall(llvm::CallBase &Call) : Call(&Call) {}
  llvm::CallBase *Call;
};

/// A call of the bare switch, whose caller supplies the record.
class BareSwitchCall {
public:
  static std::optional<BareSwitchCall> match(llvm::Value &V);

  llvm::CallBase &call() const { return *Call; }
  llvm::Value *target() const { return Call->getArgOperand(0); }
  llvm::Value *data() const { return Call->getArgOperand(1); }
  llvm::Value *from() const { return Call->getArgOperand(2); }
  llvm::Value *record() const { return Call->getArgOperand(3); }

  explicit BareSwitchCall(llvm::CallBase &Call) : Call(&Call) {}

private:
  llvm::CallBase *Call;
};

/// Whether \p V is a switch, bare or not.
bool isAnySwitch(llvm::Value &V);

bool isSwitchRoutine(const llvm::Function &F);

/// Whether this switch, of either kind, is to remain a call.
bool wantsCallBased(const llvm::CallBase &Switch);

/// Whether \p M declares any routine that switches. Most modules do not.
bool mentionsSwitch(const llvm::Module &M);

/// The calls of kind \p CallT in \p F, in program order.
template <typename CallT>
llvm::SmallVector<CallT, 4> findCalls(llvm::Function &F) {
  llvm::SmallVector<CallT, 4> Calls;
  for (llvm::BasicBlock &BB : F)
    for (llvm::Instruction &I : BB)
      if (std::optional<CallT> Call = CallT::match(I))
        Calls.push_back(*Call);
  return Calls;
}

} // namespace weft

#endif // WEFT_LLVM_PASS_SWITCHABI_H
