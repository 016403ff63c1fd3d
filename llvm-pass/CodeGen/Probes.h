//===- Probes.h - How far apart stack probes are --------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// A frame that is larger than a stack's guard would land in the neighbouring
/// stack, unnoticed. Any function may run on a fiber, so before a large step of
/// the stack pointer, a loop walks down to it, reads a word at each interval,
/// and comes back. The stack pointer walks along, as Valgrind and older kernels
/// require.
///
/// LLVM's own probes cannot serve. Their loops step a whole interval before
/// they compare, so a 16-byte alloca moves the stack pointer by 16 KiB, and a
/// signal then writes its frame below a small stack.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_CODEGEN_PROBES_H
#define WEFT_LLVM_PASS_CODEGEN_PROBES_H

#include "SwitchABI.h"
#include "llvm/IR/Function.h"

namespace weft {

/// Half of the runtime's guard. The other half is for what a caller has left
/// untouched.
inline constexpr uint64_t ProbeInterval = 16384;

inline bool wantsProbes(const llvm::Function &F) {
  return !F.hasFnAttribute("probe-stack") && !F.hasFnAttribute("split-stack") &&
         !F.hasFnAttribute(attribute::NoProbes);
}

} // namespace weft

#endif // WEFT_LLVM_PASS_CODEGEN_PROBES_H
