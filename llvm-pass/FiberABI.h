//===- FiberABI.h - How the headers make and end a fiber ------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// The runtime's functions around a switch, and the roles that Weft's headers
/// give to their own. weft/detail/fiber_abi.hpp and weft/detail/optimiser.hpp
/// are the other side.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_FIBERABI_H
#define WEFT_LLVM_PASS_FIBERABI_H

#include "llvm/IR/InstrTypes.h"
#include <optional>

namespace weft {

namespace symbol {
inline constexpr llvm::StringLiteral Create = "__weft_create_fiber_v1";
inline constexpr llvm::StringLiteral CreateUnwindable =
    "__weft_create_unwindable_fiber_v1";
inline constexpr llvm::StringLiteral CreateCompact =
    "__weft_create_compact_fiber_v1";
inline constexpr llvm::StringLiteral CreateBlock = "__weft_create_block_v1";
inline constexpr llvm::StringLiteral Destroy = "__weft_end_fiber_v1";
inline constexpr llvm::StringLiteral List = "__weft_list_fiber_v1";
inline constexpr llvm::StringLiteral BeginWait = "__weft_begin_wait_v1";
inline constexpr llvm::StringLiteral Holds = "__weft_fiber_holds_v1";
inline constexpr llvm::StringLiteral CanResume = "__weft_can_resume_v1";
inline constexpr llvm::StringLiteral IsElided = "__weft_is_elided_v1";
inline constexpr llvm::StringLiteral IsIsolated = "__weft_is_isolated_v1";
inline constexpr llvm::StringLiteral HasNoCleanups =
    "__weft_has_no_cleanups_v1";
inline constexpr llvm::StringLiteral BeginLentCall =
    "__weft_begin_lent_call_v1";
inline constexpr llvm::StringLiteral EndLentCall = "__weft_end_lent_call_v1";
inline constexpr llvm::StringLiteral EndLoan = "__weft_end_loan_v1";
inline constexpr llvm::StringLiteral BeginCatch = "__cxa_begin_catch";
inline constexpr llvm::StringLiteral EndCatch = "__cxa_end_catch";
} // namespace symbol

/// Byte offsets in the runtime's `loan`: the stack and the exception state
/// that the calls of an elided fiber run with.
namespace loan {
inline constexpr unsigned Tested = 0;
inline constexpr unsigned Top = 8;
inline constexpr unsigned Uncaught = 24;
inline constexpr unsigned Size = 32;
} // namespace loan

/// Byte offsets in the block of a compact fiber, which starts as a record does.
namespace block {
inline constexpr unsigned Sent = 8;
inline constexpr unsigned Where = 32;
inline constexpr unsigned Place = 62;
inline constexpr unsigned Storage = 64;
inline constexpr unsigned Granule = 16;
inline constexpr unsigned MaxAlignment = 64;
inline constexpr unsigned MaxSize = Granule * UINT16_MAX;
} // namespace block

enum class Role : uint8_t {
  None,
  /// It is noinline only for speed.
  Outlined,
  /// It must never be called for an elided fiber.
  NeedsFiber,
  /// `void ()`: throws weft::unwind_exception.
  ThrowUnwind,
  /// `ptr (i1 unwanted)`: the whole of a catch-all handler. For an unwanted C++
  /// exception it does nothing, and returns null.
  KeepException,
};

/// The role of the function that \p Call names.
Role roleOf(const llvm::CallBase &Call);

/// Whether \p V is a direct call of the function \p Name.
bool isCallOf(const llvm::Value &V, llvm::StringRef Name);

/// The next call in the block of \p From that is not an intrinsic, or null.
llvm::CallBase *nextRealCall(llvm::Instruction &From);

/// If \p Call starts the handler around a generator's producer, the call in it
/// whose role is KeepException.
llvm::CallBase *matchOwnHandler(llvm::CallBase &Call);

/// A call that makes a fiber on a default stack. Its result is the pair of the
/// fiber's handle and its storage.
class CreateCall {
public:
  static std::optional<CreateCall> match(llvm::Value &V);

  llvm::CallInst &call() const;
  /// The fiber calls this with the two words of its first switch and its
  /// storage. It never returns.
  llvm::Value *start() const { return Call->getArgOperand(0); }
  llvm::Value *size() const { return Call->getArgOperand(1); }
  llvm::Value *alignment() const { return Call->getArgOperand(2); }
  /// Whether all three are constants of the kinds that the headers pass.
  bool isKnown() const;
  bool wantsCompact() const;

private:
  explicit CreateCall(llvm::CallBase &Call) : Call(&Call) {}
  llvm::CallBase *Call;
};

/// Whether \p M has any CreateCall. Most modules do not.
bool makesFibers(const llvm::Module &M);

/// Whether \p Injected ignores the handle that it gets, so that nobody can
/// resume the fiber that injects it.
bool dropsHandle(const llvm::Function *Injected);

} // namespace weft

#endif // WEFT_LLVM_PASS_FIBERABI_H
