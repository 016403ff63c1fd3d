//===- EndOfStack.h - An exception that leaves an elided fiber ------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// It must call std::terminate, and neither reach the maker's handlers nor run
/// the fiber's destructors. A fiber's code is inlined under a landing pad with
/// a clause of our own, which inlining adds to each of its pads.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_ELISION_ENDOFSTACK_H
#define WEFT_LLVM_PASS_TRANSFORMS_ELISION_ENDOFSTACK_H

#include "llvm/IR/IRBuilder.h"

namespace weft {

llvm::BasicBlock *createEndOfStack(llvm::Function &F);
/// Whether \p Clause of a landing pad is that of createEndOfStack().
bool isEndOfStack(const llvm::Constant &Clause);
/// A call whose exception can reach the end of the stack, and would then run
/// destructors in frames that a real fiber leaves alone when it terminates.
llvm::CallBase *findInexactThrow(llvm::Function &F);

/// Does nothing unless \p Pad can reach the end of the stack. \p B must follow
/// it.
void terminateIfUncaught(llvm::IRBuilderBase &B, llvm::LandingPadInst &Pad);
/// Call this when that has been done throughout \p M.
void dropEndOfStack(llvm::Module &M);

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_ELISION_ENDOFSTACK_H
