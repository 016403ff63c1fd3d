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
#include "SwitchTarget.h"
#include "llvm/CodeGen/Passes.h"
#include "llvm/CodeGen/TargetPassConfig.h"
#include "llvm/PassRegistry.h"
#include "llvm/Passes/PassBuilder.h"
#include "llvm/Plugins/PassPlugin.h"
#include "llvm/Target/RegisterTargetPassConfigCallback.h"

using namespace llvm;
using namespace weft;

static void addCodeGenPasses(TargetMachine &TM, PassManagerBase &,
                             TargetPassConfig *Config) {
  const SwitchTarget *Target = SwitchTarget::get(TM.getTargetTriple());
  if (!Target)
    return;
  Config->insertPass(&AtomicExpandID, &LowerSwitchID);
  Config->insertPass(&FinalizeISelID, &ClobberSwitchID);
  Config->insertPass(&MachineBlockPlacementID, &PlaceSwitchID);
  Config->insertPass(Target->expansionPoint(), &ExpandSwitchID);
}

static bool isPreLink(ThinOrFullLTOPhase Phase) {
  return Phase == ThinOrFullLTOPhase::ThinLTOPreLink ||
         Phase == ThinOrFullLTOPhase::FullLTOPreLink;
}

static bool parsePass(StringRef Name, ModulePassManager &MPM,
                      ArrayRef<PassBuilder::PipelineElement>) {
  if (Name == "weft-select-routine")
    MPM.addPass(SelectRoutinePass());
  else if (Name == "weft-hoist-injection")
    MPM.addPass(HoistInjectionPass());
  else
    return false;
  return true;
}

static void addIRPasses(PassBuilder &PB) {
  PB.registerPipelineParsingCallback(parsePass);
  PB.registerPipelineStartEPCallback(
      [](ModulePassManager &MPM, OptimizationLevel) {
        MPM.addPass(SelectRoutinePass());
      });
  // Under LTO, wait for the link, where more functions are visible.
  PB.registerOptimizerEarlyEPCallback(
      [](ModulePassManager &MPM, OptimizationLevel, ThinOrFullLTOPhase Phase) {
        if (!isPreLink(Phase))
          MPM.addPass(HoistInjectionPass());
      });
  PB.registerFullLinkTimeOptimizationLastEPCallback(
      [](ModulePassManager &MPM, OptimizationLevel) {
        MPM.addPass(HoistInjectionPass());
      });
}

namespace {
/// llc -load calls no entry point, so this happens when the module is loaded.
struct CodeGenRegistration {
  RegisterTargetPassConfigCallback Callback{addCodeGenPasses};

  CodeGenRegistration() {
    PassRegistry &Registry = *PassRegistry::getPassRegistry();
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
