//===- Loans.h - The stack and exception state of an elided fiber ---------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// An elided fiber's own code runs in its maker's frame. The functions that it
/// calls must not notice: the maker's stack may be tiny, and the maker may be
/// handling an exception. So they run on a *loan*: a default stack, which is
/// borrowed at the first such call, and the fiber's own exception state.
///
/// While elision goes on, such a call only names its loan, in an operand
/// bundle. Most of them prove dead, and lowerLoans() expands the rest.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_ELISION_LOANS_H
#define WEFT_LLVM_PASS_TRANSFORMS_ELISION_LOANS_H

#include "llvm/IR/IRBuilder.h"

namespace weft {

/// A new loan, for a fiber that starts at \p B.
llvm::AllocaInst *createLoan(llvm::IRBuilderBase &B);
/// Gives back the stack, if one was borrowed.
void createLoanEnd(llvm::IRBuilderBase &B, llvm::Value &Loan);

/// Null for a call that runs on its caller's stack.
llvm::Value *loanOf(const llvm::CallBase &Call);
/// Replaces \p Call by one that runs on \p Loan, or on none for null.
llvm::CallBase &setLoan(llvm::CallBase &Call, llvm::Value *Loan);
/// Makes a call of an elided fiber run on \p Loan, unless it takes next to no
/// stack and cannot see the exception state. May delete it.
void lend(llvm::CallBase &Call, llvm::Value &Loan);

/// Replaces the calls of std::uncaught_exceptions() that run on \p Loan.
void inlineUncaught(llvm::AllocaInst &Loan);
/// Changes what std::uncaught_exceptions() returns on \p Loan.
void addUncaught(llvm::IRBuilderBase &B, llvm::Value &Loan, int Change);

/// Lets the loans that no call uses be optimised away. Returns whether any was.
bool dropUnusedLoans(llvm::Function &F);
/// The library's functions that run on the maker's stack must not be bound
/// there, which takes kilobytes.
void bindPrimitivesEarly(llvm::Module &M);

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_ELISION_LOANS_H
