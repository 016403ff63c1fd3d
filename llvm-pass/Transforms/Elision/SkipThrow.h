//===- SkipThrow.h - Unwind an elided fiber by a branch -------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// A generator that is dropped throws weft::unwind_exception, which takes
/// microseconds. In an elided one the throw, the destructors and the handler
/// are in one function, and nobody looks at the exception. So the throw becomes
/// a branch to the landing pad with a null exception. If a path does need the
/// exception, as for a handler of the user's, it is thrown there.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_ELISION_SKIPTHROW_H
#define WEFT_LLVM_PASS_TRANSFORMS_ELISION_SKIPTHROW_H

namespace llvm {
class Function;
class Value;
} // namespace llvm

namespace weft {

/// For the throws that run on \p Loan.
void skipThrows(llvm::Function &F, llvm::Value &Loan);

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_ELISION_SKIPTHROW_H
