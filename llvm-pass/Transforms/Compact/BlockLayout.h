//===- BlockLayout.h - The size of a compact fiber's block ----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_COMPACT_BLOCKLAYOUT_H
#define WEFT_LLVM_PASS_TRANSFORMS_COMPACT_BLOCKLAYOUT_H

#include "llvm/Support/Alignment.h"
#include <algorithm>

namespace weft {

struct BlockLayout {
  uint64_t Size;
  llvm::Align Alignment;

  /// Returns the offset of the new field.
  uint64_t append(uint64_t Bytes, llvm::Align FieldAlignment) {
    Alignment = std::max(Alignment, FieldAlignment);
    uint64_t Offset = alignTo(Size, FieldAlignment);
    Size = Offset + Bytes;
    return Offset;
  }
};

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_COMPACT_BLOCKLAYOUT_H
