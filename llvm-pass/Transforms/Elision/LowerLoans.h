//===- LowerLoans.h - Run a call on a borrowed stack ----------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// \code
///   f() ["weft.loan"(loan)]    ==>    here = stacksave()
///                                     stackrestore(begin_lent_call(loan,
///                                     here)) f() stackrestore(here);
///                                     end_lent_call(loan)
/// \endcode
///
/// The frame stays where it is, and is reached by the frame pointer. So
/// unwinders and debuggers go from the borrowed stack to the maker's with no
/// help.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_ELISION_LOWERLOANS_H
#define WEFT_LLVM_PASS_TRANSFORMS_ELISION_LOWERLOANS_H

namespace llvm {
class CallBase;
class Function;
} // namespace llvm

namespace weft {

/// A function with loans may need a base pointer. This finds a call that would
/// not preserve it.
llvm::CallBase *findBasePointerClash(llvm::Function &F);

void lowerLoans(llvm::Function &F);

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_ELISION_LOWERLOANS_H
