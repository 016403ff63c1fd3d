//===- ChooseEarlier.h - Make a choice where its flag is set --------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// A consumer's loop is entered by one switch and continued by another. Once
/// merged, the two differ only in the values that they give to the loop:
///
/// \code
///   first = phi(true, false)
///   sum = select(first, 0, phi(poison, next))    ==>    sum = phi(0, next)
/// \endcode
///
/// Peeling an iteration would remove the flag too. But if the producer skips
/// some values, that leaves nested loops, which cannot be vectorised.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_ELISION_CHOOSEEARLIER_H
#define WEFT_LLVM_PASS_TRANSFORMS_ELISION_CHOOSEEARLIER_H

namespace llvm {
class Function;
} // namespace llvm

namespace weft {

/// Returns whether it found any such choice.
/// Adds at most \p SparePhis, and deducts those.
bool chooseEarlier(llvm::Function &F, unsigned &SparePhis);

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_ELISION_CHOOSEEARLIER_H
