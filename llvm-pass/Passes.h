//===- Passes.h - Weft's passes, in pipeline order ------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Plugin.cpp puts each one in its place.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_PASSES_H
#define WEFT_LLVM_PASS_PASSES_H

#include "llvm/IR/PassManager.h"

namespace llvm {
class PassRegistry;
void initializeLowerSwitchPass(PassRegistry &);
void initializeClobberSwitchPass(PassRegistry &);
void initializePlaceSwitchPass(PassRegistry &);
void initializeExpandSwitchPass(PassRegistry &);
} // namespace llvm

namespace weft {

struct SelectRoutinePass : llvm::PassInfoMixin<SelectRoutinePass> {
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
  static bool isRequired() { return true; }
};

struct HoistInjectionPass : llvm::PassInfoMixin<HoistInjectionPass> {
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
};

// The code generator still runs on the legacy pass manager.
extern char &LowerSwitchID;
extern char &ClobberSwitchID;
extern char &PlaceSwitchID;
extern char &ExpandSwitchID;

} // namespace weft

#endif // WEFT_LLVM_PASS_PASSES_H
