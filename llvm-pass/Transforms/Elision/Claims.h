//===- Claims.h - What a merge takes for granted, and its proof -----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// A merge gives a fiber one place in its maker's frame, and leaves out the
/// code that needs a real fiber. Both are right only on some paths. So the
/// merge leaves a marker wherever it could go wrong, and the code is the same
/// as before up to the first of those that fails. If no path fails one, it is
/// the same throughout.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_ELISION_CLAIMS_H
#define WEFT_LLVM_PASS_TRANSFORMS_ELISION_CLAIMS_H

#include "Analysis/PathStates.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/Support/Error.h"

namespace weft {

class Claims {
public:
  /// An object of which only one can be alive, having become a local.
  enum class Life : uint8_t {};
  /// It must also have ended before the function does.
  static constexpr Life Fiber{};

  explicit Claims(llvm::Function &F);
  Claims(const Claims &) = delete;
  /// Removes the markers.
  ~Claims();

  /// Fails if there are too many.
  std::optional<Life> addLife();
  void begin(llvm::IRBuilderBase &B, Life Which);
  llvm::CallInst *end(llvm::IRBuilderBase &B, Life Which);
  /// Nothing reaches \p Call, or what follows it.
  void isDead(llvm::CallBase &Call);

  llvm::Error prove(const PathStates &States) const;

private:
  enum class Kind : uint8_t { Begin, End, Dead };
  llvm::CallInst *mark(llvm::IRBuilderBase &B, Kind What, unsigned Number);

  llvm::Function &F;
  llvm::Function *Marker;
  unsigned Lives = 1;
  llvm::SmallVector<std::string, 2> DeadCallees;
};

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_ELISION_CLAIMS_H
