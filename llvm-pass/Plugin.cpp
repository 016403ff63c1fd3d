//===- Plugin.cpp - Put Weft's passes into the stock pipelines ------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// This module refers to LLVM alone, so that clang, opt, llc and ld.lld can all
/// load it.
///
//===----------------------------------------------------------------------===//

#include "Passes.h"
#include "Target/SwitchTarget.h"
#include "llvm/CodeGen/Passes.h"
#include "llvm/CodeGen/TargetPassConfig.h"
#include "llvm/IR/LegacyPassManager.h"
#include "llvm/PassRegistry.h"
#include "llvm/Passes/PassBuilder.h"
#include "llvm/Plugins/PassPlugin.h"
#include "llvm/Target/RegisterTargetPassConfigCallback.h"

using namespace llvm;
using namespace weft;

static void addCodeGenPasses(TargetMachine &TM, PassManagerBase &PM,
                             TargetPassConfig *Config) {
  if (!SwitchTarget::get(TM.getTargetTriple()))
    return;
  // A module pass anywhere but first would split the function pipeline in two.
  PM.add(Pass::createPass(&ChoosePrivateID));
  PM.add(Pass::createPass(&PlanReturnsID));
  PM.add(Pass::createPass(&InlineThreadAccessID));
  Config->insertPass(&AtomicExpandID, &LowerSwitchID);
  Config->insertPass(&AtomicExpandID, &ProbeAllocasID);
  // Only then is it settled whether a function has a base pointer.
  Config->insertPass(&LocalStackSlotAllocationID, &ClobberSwitchID);
  Config->insertPass(&LocalStackSlotAllocationID, &ClobberPrivateID);
  Config->insertPass(&PrologEpilogCodeInserterID, &ProbeFramesID);
  Config->insertPass(&MachineBlockPlacementID, &PlaceSwitchID);
  Config->insertPass(&PatchableFunctionID, &ReserveSpaceID);
  // The last stock pass on every target. It follows tail merging, vzeroupper
  // insertion, the outliner and the passes that complete the CFI.
  Config->insertPass(&UnpackMachineBundlesID, &ExpandSwitchID);
  Config->insertPass(&UnpackMachineBundlesID, &ExpandPrivateID);
}

static bool isPreLink(ThinOrFullLTOPhase Phase) {
  return Phase == ThinOrFullLTOPhase::ThinLTOPreLink ||
         Phase == ThinOrFullLTOPhase::FullLTOPreLink;
}

static bool parsePass(StringRef Name, ModulePassManager &MPM,
                      ArrayRef<PassBuilder::PipelineElement>) {
  if (Name == "weft-select-routine")
    MPM.addPass(SelectRoutinePass());
  else if (Name == "weft-read-annotations")
    MPM.addPass(ReadAnnotationsPass());
  else if (Name == "weft-can-suspend")
    MPM.addPass(MarkSuspensionPass());
  else if (Name == "weft-shrink-helpers")
    MPM.addPass(ShrinkHelpersPass());
  else if (Name == "weft-hide-thread")
    MPM.addPass(HideThreadPass());
  else if (Name == "weft-reveal-thread")
    MPM.addPass(RevealThreadPass());
  else if (Name == "weft-mark-addresses")
    MPM.addPass(createModuleToFunctionPassAdaptor(MarkAddressesPass()));
  else if (Name == "weft-separate-last-switch")
    MPM.addPass(createModuleToFunctionPassAdaptor(SeparateLastSwitchPass()));
  else if (Name == "weft-guess-callees" ||
           Name == "weft-guess-callees<whole-program>")
    MPM.addPass(GuessCalleesPass(Name.ends_with(">")));
  else if (Name == "weft-weigh-errors")
    MPM.addPass(WeighErrorsPass());
  else if (Name == "weft-export-odds")
    MPM.addPass(ExportOddsPass());
  else if (Name == "weft-import-odds")
    MPM.addPass(ImportOddsPass());
  else if (Name == "weft-elide")
    MPM.addPass(ElideFibersPass(FunctionPassManager()));
  else if (Name == "weft-answer")
    MPM.addPass(AnswerQuestionsPass());
  else if (Name == "weft-inline")
    MPM.addPass(InlineSuspendingPass());
  else if (Name == "weft-hoist-injection")
    MPM.addPass(HoistInjectionPass(SwitchTarget::get));
  else if (Name == "weft-compact")
    MPM.addPass(CompactFibersPass(SwitchTarget::get));
  else
    return false;
  return true;
}

/// For each file, and again for what a link has put together.
static void addPassesBeforeInlining(ModulePassManager &MPM) {
  MPM.addPass(HideThreadPass());
  MPM.addPass(MarkSuspensionPass());
}

/// After the inliner, and before the loop optimisers.
static void addElision(PassBuilder &PB, ModulePassManager &MPM,
                       OptimizationLevel Level, ThinOrFullLTOPhase Phase) {
  if (Level == OptimizationLevel::O0)
    return;
  MPM.addPass(
      ElideFibersPass(PB.buildFunctionSimplificationPipeline(Level, Phase)));
  MPM.addPass(AnswerQuestionsPass());
}

static void addLatePasses(ModulePassManager &MPM, OptimizationLevel Level,
                          bool SeesWholeProgram) {
  MPM.addPass(MarkSuspensionPass());
  if (Level != OptimizationLevel::O0) {
    MPM.addPass(GuessCalleesPass(SeesWholeProgram));
    MPM.addPass(InlineSuspendingPass());
  }
  MPM.addPass(HoistInjectionPass(SwitchTarget::get));
  MPM.addPass(CompactFibersPass(SwitchTarget::get));
  MPM.addPass(RevealThreadPass());
}

static void addIRPasses(PassBuilder &PB) {
  PB.registerPipelineParsingCallback(parsePass);
  PB.registerPipelineStartEPCallback(
      [](ModulePassManager &MPM, OptimizationLevel Level) {
        if (Level == OptimizationLevel::O0)
          MPM.addPass(ShrinkHelpersPass());
        MPM.addPass(SelectRoutinePass());
        MPM.addPass(ReadAnnotationsPass());
        addPassesBeforeInlining(MPM);
      });

  PB.registerPeepholeEPCallback(
      [](FunctionPassManager &FPM, OptimizationLevel) {
        FPM.addPass(MarkAddressesPass());
      });
  PB.registerScalarOptimizerLateEPCallback(
      [](FunctionPassManager &FPM, OptimizationLevel) {
        FPM.addPass(SeparateLastSwitchPass());
      });

  // Under LTO the late passes wait for the link, where more is visible.
  PB.registerFullLinkTimeOptimizationEarlyEPCallback(
      [&PB](ModulePassManager &MPM, OptimizationLevel Level) {
        MPM.addPass(ImportOddsPass());
        addPassesBeforeInlining(MPM);
        addElision(PB, MPM, Level, ThinOrFullLTOPhase::FullLTOPostLink);
        MPM.addPass(WeighErrorsPass());
      });
  PB.registerPipelineEarlySimplificationEPCallback(
      [](ModulePassManager &MPM, OptimizationLevel Level,
         ThinOrFullLTOPhase Phase) {
        if (Phase == ThinOrFullLTOPhase::ThinLTOPostLink) {
          MPM.addPass(ImportOddsPass());
          addPassesBeforeInlining(MPM);
        }
        if (Level == OptimizationLevel::O0)
          return;
        MPM.addPass(WeighErrorsPass());
        MPM.addPass(createModuleToFunctionPassAdaptor(MarkAddressesPass()));
      });
  PB.registerOptimizerLastEPCallback([](ModulePassManager &MPM,
                                        OptimizationLevel Level,
                                        ThinOrFullLTOPhase Phase) {
    if (Phase == ThinOrFullLTOPhase::ThinLTOPreLink &&
        Level != OptimizationLevel::O0)
      MPM.addPass(ExportOddsPass());
  });
  PB.registerOptimizerEarlyEPCallback([&PB](ModulePassManager &MPM,
                                            OptimizationLevel Level,
                                            ThinOrFullLTOPhase Phase) {
    if (isPreLink(Phase))
      return;
    // The machine code of a fat object is made from what was exported.
    MPM.addPass(ImportOddsPass());
    addElision(PB, MPM, Level, Phase);
    addLatePasses(MPM, Level, /*SeesWholeProgram=*/false);
  });
  PB.registerFullLinkTimeOptimizationLastEPCallback(
      [](ModulePassManager &MPM, OptimizationLevel Level) {
        addLatePasses(MPM, Level, /*SeesWholeProgram=*/true);
      });
}

namespace {
/// llc -load calls no entry point, so this happens when the module is loaded.
struct CodeGenRegistration {
  RegisterTargetPassConfigCallback Callback{addCodeGenPasses};

  CodeGenRegistration() {
    PassRegistry &Registry = *PassRegistry::getPassRegistry();
    initializeChoosePrivatePass(Registry);
    initializePlanReturnsPass(Registry);
    initializeInlineThreadAccessPass(Registry);
    initializeClobberPrivatePass(Registry);
    initializeExpandPrivatePass(Registry);
    initializeProbeAllocasPass(Registry);
    initializeProbeFramesPass(Registry);
    initializeReserveSpacePass(Registry);
    initializeLowerSwitchPass(Registry);
    initializeClobberSwitchPass(Registry);
    initializePlaceSwitchPass(Registry);
    initializeExpandSwitchPass(Registry);
  }
};
} // namespace

static const CodeGenRegistration Registration;

extern "C" LLVM_ATTRIBUTE_VISIBILITY_DEFAULT PassPluginLibraryInfo
llvmGetPassPluginInfo() {
  return {LLVM_PLUGIN_API_VERSION, "weft", WEFT_VERSION, addIRPasses};
}
