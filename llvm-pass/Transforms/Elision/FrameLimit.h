//===- FrameLimit.h - How much a maker's frame may grow -------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_ELISION_FRAMELIMIT_H
#define WEFT_LLVM_PASS_TRANSFORMS_ELISION_FRAMELIMIT_H

#include "llvm/Support/Error.h"

namespace llvm {
class Function;
} // namespace llvm

namespace weft {

/// An elided fiber's locals move to its maker's stack, which was not sized for
/// them. All the fibers of one maker share one limit.
class FrameLimit {
public:
  explicit FrameLimit(const llvm::Function &Maker);

  /// For the maker or a draft of it, whose fibers may spill \p Spills bytes
  /// even where they call nothing.
  llvm::Error check(const llvm::Function &Draft, uint64_t Spills) const;

private:
  const llvm::Function &Maker;
  uint64_t Original;
};

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_ELISION_FRAMELIMIT_H
