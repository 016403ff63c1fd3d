//===- CallTargets.h - Guess where an indirect call goes ------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_ANALYSIS_CALLTARGETS_H
#define WEFT_LLVM_PASS_ANALYSIS_CALLTARGETS_H

#include "llvm/ADT/DenseMap.h"
#include "llvm/ADT/SetVector.h"

namespace llvm {
class CallBase;
class Function;
class FunctionType;
class GlobalVariable;
class LoadInst;
class Module;
class Value;
} // namespace llvm

namespace weft {

/// Matches indirect calls with the functions of a module, by their type and by
/// where their addresses are kept. The answers are hints: a call may go
/// elsewhere. Only the types that some can-suspend function has are looked at.
class CallTargets {
public:
  struct Guess {
    llvm::SmallSetVector<llvm::Function *, 2> Callees;
    /// Whether more than the function's type and slot speaks for them.
    bool IsSpecific = false;
  };

  /// \p M must have been marked.
  explicit CallTargets(llvm::Module &M);

  bool empty() const { return Types.empty(); }
  Guess guess(const llvm::CallBase &Call) const;

private:
  /// A variable and an offset in it; a field's TBAA tag; a class's name and an
  /// offset in its vtables; or no holder, and an offset in any table.
  struct Place {
    const void *Holder;
    int64_t Offset;
  };
  using Key = std::tuple<const llvm::FunctionType *, const void *, int64_t>;

  void add(llvm::Function &F, Place Where);
  void addTable(llvm::GlobalVariable &Table);
  void addStores(llvm::Function &F);
  bool lookUp(const llvm::CallBase &Call, Place Where, Guess &Into) const;
  Guess guessVirtual(const llvm::CallBase &Call, const llvm::LoadInst &VTable,
                     int64_t Offset) const;

  llvm::DenseSet<const llvm::FunctionType *> Types;
  llvm::DenseMap<Key, llvm::SmallSetVector<llvm::Function *, 2>> Kept;
};

} // namespace weft

#endif // WEFT_LLVM_PASS_ANALYSIS_CALLTARGETS_H
