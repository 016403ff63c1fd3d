//===- SwitchBuilder.h - Open a switch into its two halves ----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_SWITCHBUILDER_H
#define WEFT_LLVM_PASS_SWITCHBUILDER_H

#include "SwitchABI.h"
#include "llvm/ADT/SmallPtrSet.h"

namespace llvm {
class AllocaInst;
class IRBuilderBase;
} // namespace llvm

namespace weft {

/// All that building a switch in IR needs to know of the target.
class IRTarget {
public:
  virtual ~IRTarget() = default;

  /// Whether -ffixed- takes a register of the bare switch's four arguments.
  virtual bool reservesArguments(const llvm::Function &) const { return false; }

  /// Saves the floating-point control state in the eight bytes at \p Slot.
  virtual void saveFEnv(llvm::IRBuilderBase &B, llvm::Value *Slot) const = 0;
  virtual void restoreFEnv(llvm::IRBuilderBase &B, llvm::Value *Slot) const = 0;

  /// Where Boost.Context's clients read a suspended fiber's frame pointer and
  /// then its program counter, in bytes from its handle, if any of them do.
  virtual std::optional<unsigned> frameLinkOffset() const {
    return std::nullopt;
  }
  /// An address that could be a call's return address here.
  virtual llvm::Value *createProgramCounter(llvm::IRBuilderBase &B) const = 0;
};

/// Call this before splitting any block of \p F. A fixed-size alloca that a
/// split takes out of the entry block would turn dynamic.
void gatherFixedLocals(llvm::Function &F);

/// Adds a record to the frame of \p F.
llvm::AllocaInst *createRecord(llvm::Function &F);

bool isRecord(const llvm::Instruction &I);

/// Makes one of \p Slots serve for all. No code can tell that of records, since
/// a handle means nothing once its fiber has been resumed.
void mergeSlots(llvm::ArrayRef<llvm::AllocaInst *> Slots);

/// Leaves \p F one of each kind of slot that is in use only during a switch, so
/// that its frame does not grow with their number. \p Lasting are the records
/// that are filled ahead.
bool mergeTransientSlots(
    llvm::Function &F,
    const llvm::SmallPtrSetImpl<const llvm::Value *> &Lasting);

/// The address \p Offset bytes past \p Base.
llvm::Value *createField(llvm::IRBuilderBase &B, llvm::Value *Base,
                         unsigned Offset);

/// Whether the exception state at \p State is empty.
llvm::Value *createHasNoExceptions(llvm::IRBuilderBase &B, llvm::Value *State);

/// Word \p Index of the result of a switch, as a pointer.
llvm::Value *createTransferWord(llvm::IRBuilderBase &B, llvm::Value *Transfer,
                                unsigned Index);

/// A value of \p Ty, which isPairOfWords(), from two pointers.
llvm::Value *createPair(llvm::IRBuilderBase &B, llvm::Type *Ty,
                        llvm::Value *First, llvm::Value *Second);

/// Returns a block that follows \p Call, has no other predecessor and no phis.
llvm::BasicBlock *splitAfter(llvm::CallBase &Call);

/// Rewrites \p Switch as what the call-based routine does, so that the
/// suspension is a call that cannot throw and an injected function is an
/// ordinary call or invoke:
///
/// \code
///   if (fn) { target->injected = fn; From += InjectionTag }
///   r = __weft_suspend_v1(target, data, From, Record)
///   if (r.from & InjectionTag)
///     r = Record->injected(r.from - InjectionTag, r.data)
/// \endcode
///
/// \p From is the handle that the target receives. With \p ExpectsNull, a null
/// result skips the test for the tag. No further pass is needed for the code to
/// be correct.
BareSwitchCall splitSwitch(SwitchCall Switch, llvm::Value *From,
                           llvm::AllocaInst *Record, const IRTarget &Target,
                           bool ExpectsNull = false);

} // namespace weft

#endif // WEFT_LLVM_PASS_SWITCHBUILDER_H
