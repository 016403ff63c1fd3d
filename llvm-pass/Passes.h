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
#include <functional>

namespace llvm {
class PassRegistry;
class Triple;
void initializeChoosePrivatePass(PassRegistry &);
void initializePlanReturnsPass(PassRegistry &);
void initializeInlineThreadAccessPass(PassRegistry &);
void initializeClobberPrivatePass(PassRegistry &);
void initializeExpandPrivatePass(PassRegistry &);
void initializeProbeAllocasPass(PassRegistry &);
void initializeProbeFramesPass(PassRegistry &);
void initializeReserveSpacePass(PassRegistry &);
void initializeLowerSwitchPass(PassRegistry &);
void initializeClobberSwitchPass(PassRegistry &);
void initializePlaceSwitchPass(PassRegistry &);
void initializeExpandSwitchPass(PassRegistry &);
} // namespace llvm

namespace weft {

class IRTarget;

struct SelectRoutinePass : llvm::PassInfoMixin<SelectRoutinePass> {
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
  static bool isRequired() { return true; }
};

struct ReadAnnotationsPass : llvm::PassInfoMixin<ReadAnnotationsPass> {
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
  static bool isRequired() { return true; }
};

struct ShrinkHelpersPass : llvm::PassInfoMixin<ShrinkHelpersPass> {
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
};

struct MarkSuspensionPass : llvm::PassInfoMixin<MarkSuspensionPass> {
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
  static bool isRequired() { return true; }
};

struct MarkAddressesPass : llvm::PassInfoMixin<MarkAddressesPass> {
  llvm::PreservedAnalyses run(llvm::Function &F,
                              llvm::FunctionAnalysisManager &AM);
  static bool isRequired() { return true; }
};

struct SeparateLastSwitchPass : llvm::PassInfoMixin<SeparateLastSwitchPass> {
  llvm::PreservedAnalyses run(llvm::Function &F,
                              llvm::FunctionAnalysisManager &AM);
  static bool isRequired() { return true; }
};

struct WeighErrorsPass : llvm::PassInfoMixin<WeighErrorsPass> {
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
};

struct ElideFibersPass : llvm::PassInfoMixin<ElideFibersPass> {
  /// The stock passes that ran before this one, for the functions it changes.
  llvm::FunctionPassManager Simplify;

  explicit ElideFibersPass(llvm::FunctionPassManager Simplify)
      : Simplify(std::move(Simplify)) {}
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
};

struct AnswerQuestionsPass : llvm::PassInfoMixin<AnswerQuestionsPass> {
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
};

struct GuessCalleesPass : llvm::PassInfoMixin<GuessCalleesPass> {
  /// Then a function's being the only one of its type is reason enough.
  bool SeesWholeProgram;

  explicit GuessCalleesPass(bool SeesWholeProgram)
      : SeesWholeProgram(SeesWholeProgram) {}
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
};

struct ExportOddsPass : llvm::PassInfoMixin<ExportOddsPass> {
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
};

struct ImportOddsPass : llvm::PassInfoMixin<ImportOddsPass> {
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
  static bool isRequired() { return true; }
};

struct InlineSuspendingPass : llvm::PassInfoMixin<InlineSuspendingPass> {
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
};

struct HoistInjectionPass : llvm::PassInfoMixin<HoistInjectionPass> {
  /// Returns null for a target that has no in-place switch.
  using TargetLookup = std::function<const IRTarget *(const llvm::Triple &)>;
  TargetLookup GetTarget;

  explicit HoistInjectionPass(TargetLookup GetTarget)
      : GetTarget(std::move(GetTarget)) {}
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
};

struct CompactFibersPass : llvm::PassInfoMixin<CompactFibersPass> {
  HoistInjectionPass::TargetLookup GetTarget;

  explicit CompactFibersPass(HoistInjectionPass::TargetLookup GetTarget)
      : GetTarget(std::move(GetTarget)) {}
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
};

struct HideThreadPass : llvm::PassInfoMixin<HideThreadPass> {
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
  static bool isRequired() { return true; }
};

struct RevealThreadPass : llvm::PassInfoMixin<RevealThreadPass> {
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &AM);
};

// The code generator still runs on the legacy pass manager.
extern char &ChoosePrivateID;
extern char &PlanReturnsID;
extern char &InlineThreadAccessID;
extern char &LowerSwitchID;
extern char &ProbeAllocasID;
extern char &ClobberSwitchID;
extern char &ClobberPrivateID;
extern char &ProbeFramesID;
extern char &PlaceSwitchID;
extern char &ReserveSpaceID;
extern char &ExpandSwitchID;
extern char &ExpandPrivateID;

} // namespace weft

#endif // WEFT_LLVM_PASS_PASSES_H
