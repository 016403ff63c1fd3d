//===- PointerFlow.h - Where the addresses in a function go ---------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// A points-to analysis of one function that tells the fields of an object
/// apart, and ignores the order of instructions. So it holds for a function
/// whose values do not yet dominate their uses. It follows addresses through
/// integers, aggregates, vectors and memcpy, since that is how the ABIs pass
/// handles.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_ANALYSIS_POINTERFLOW_H
#define WEFT_LLVM_PASS_ANALYSIS_POINTERFLOW_H

#include "llvm/ADT/DenseMap.h"
#include "llvm/ADT/MapVector.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/ADT/SmallPtrSet.h"
#include "llvm/IR/Instructions.h"
#include <map>

namespace llvm {
class MemTransferInst;
class TargetLibraryInfo;
} // namespace llvm

namespace weft {

class PointerFlow {
public:
  /// An address within an alloca or an allocation, or that of a function.
  struct Place {
    llvm::Value *Object;
    std::optional<int64_t> Offset;
    bool operator==(const Place &) const = default;
  };

  /// Memory that the analysis cannot see, in order of how little is known.
  enum class Outside : uint8_t { Nowhere, Caller, Anywhere };

  /// What a word may point at. Constants that are no address are left out.
  struct Targets {
    llvm::SmallVector<Place, 1> Places;
    Outside Elsewhere = Outside::Nowhere;

    bool mayBe(const llvm::Value &Object) const;
    /// The only place that it can be, if there is one and its offset is known.
    std::optional<Place> only() const;
    bool mustBe(const llvm::Value &Object) const;
  };

  struct Escape {
    Outside To = Outside::Nowhere;
    llvm::Instruction *By = nullptr;
  };

  /// At first every call is taken to do nothing, unless it is an intrinsic or
  /// allocates. That finds what flows to the calls, and proves nothing.
  PointerFlow(llvm::Function &F, const llvm::TargetLibraryInfo &TLI);

  /// Completes the proof. Any call may do anything with its arguments, but for
  /// those that are \p Harmless: they keep none, and return no address.
  void distrustCalls(llvm::function_ref<bool(llvm::CallBase &)> Harmless);

  /// The reachable calls that the analysis has no model of.
  llvm::ArrayRef<llvm::CallBase *> opaqueCalls() const { return OpaqueCalls; }
  llvm::ArrayRef<llvm::Instruction *> reachable() const { return Reachable; }

  /// \p V is a pointer or a word.
  Targets targetsOf(llvm::Value &V) const { return wordOf(V, 0); }
  Escape escapeOf(const llvm::Value &Object) const;

  using Objects = llvm::SmallSetVector<llvm::Value *, 8>;
  /// \p Object, and the objects from which loads can lead to it.
  Objects findHolders(llvm::Value &Object) const;
  bool mayPointInto(llvm::Value &V, const Objects &Set) const;

private:
  struct Contents {
    /// By offset, which is a multiple of a word.
    std::map<int64_t, Targets> Words;
    /// What may be at any offset.
    Targets Anywhere;
    Escape Escaped;
  };

  void solve();
  void visit(llvm::Instruction &I);
  bool visitWordMove(llvm::Instruction &I);
  bool visitKnownCall(llvm::CallBase &Call);
  void visitLoad(llvm::LoadInst &Load);
  void visitStore(llvm::StoreInst &Store);
  void visitCopy(llvm::MemTransferInst &Copy);
  void visitUnknown(llvm::Instruction &I);

  Targets read(const Targets &Address, int64_t Offset,
               std::optional<int64_t> Size) const;
  void write(const Targets &Address, int64_t Offset,
             std::optional<int64_t> Size, const Targets &What,
             llvm::Instruction &By);
  void escape(const Targets &What, Escape How);

  Targets wordOf(llvm::Value &V, unsigned Index) const;
  void addToWord(llvm::Value &V, unsigned Index, const Targets &More);
  void merge(Targets &Into, const Targets &More);

  const llvm::TargetLibraryInfo &TLI;
  const llvm::DataLayout &DL;
  llvm::SmallVector<llvm::Instruction *, 0> Reachable;
  llvm::SmallVector<llvm::CallBase *, 0> OpaqueCalls;
  llvm::SmallPtrSet<const llvm::Instruction *, 16> Trusted;
  llvm::DenseMap<const llvm::Value *, llvm::SmallVector<Targets, 1>> Values;
  llvm::MapVector<llvm::Value *, Contents> Memory;
  bool Changed = false;
};

/// The operands through which \p I reads or writes. With any other kind of
/// access, PointerFlow takes the address to escape.
llvm::SmallVector<llvm::Use *, 2> addressesOf(llvm::Instruction &I);

} // namespace weft

#endif // WEFT_LLVM_PASS_ANALYSIS_POINTERFLOW_H
