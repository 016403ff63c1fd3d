//===- ReserveSpace.cpp - Leave room for what is expanded last ------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Switches are expanded after the function's CFI is final, and on some targets
/// that is after branches have been relaxed. So each stand-in gets a filler of
/// the size that it may grow by, which goes when it is expanded.
///
//===----------------------------------------------------------------------===//

#include "CodeGen/MachineUtils.h"
#include "CodeGen/Markers.h"
#include "CodeGen/PrivateConvention.h"
#include "Passes.h"
#include "Target/SwitchTarget.h"
#include "llvm/CodeGen/MachineFunctionPass.h"
#include "llvm/Target/TargetMachine.h"

using namespace llvm;
using namespace weft;

namespace {

class ReserveSpace final : public MachineFunctionPass {
public:
  static char ID;
  ReserveSpace() : MachineFunctionPass(ID) {}

  void getAnalysisUsage(AnalysisUsage &AU) const override {
    AU.setPreservesAll();
    MachineFunctionPass::getAnalysisUsage(AU);
  }

  bool runOnMachineFunction(MachineFunction &MF) override;
};

} // namespace

/// Inline assembly has a size that every target understands, and no pass moves
/// or outlines it. The leading blanks tell ours from the user's.
static constexpr StringLiteral Filler = " \t .space ";

bool ReserveSpace::runOnMachineFunction(MachineFunction &MF) {
  unsigned Bytes =
      SwitchTarget::get(MF.getTarget().getTargetTriple())->maxExpansionBytes();
  if (Bytes == 0)
    return false;

  SmallVector<MachineInstr *> Growing = convention::findByJumps(MF);
  for (MarkerCall Jump : findMarkers(MF).Jumps)
    Growing.push_back(Jump.Call);
  for (MachineInstr *MI : Growing)
    InsertPoint{*MI->getParent(), MI, MI->getDebugLoc()}.buildAsm(Filler +
                                                                  Twine(Bytes));
  return !Growing.empty();
}

void weft::releaseSpace(MachineInstr &Expanded) {
  if (SwitchTarget::get(Expanded.getMF()->getTarget().getTargetTriple())
          ->maxExpansionBytes() == 0)
    return;
  for (MachineInstr *MI = Expanded.getPrevNode(); MI; MI = MI->getPrevNode())
    if (MI->isInlineAsm() &&
        StringRef(MI->getOperand(0).getSymbolName()).starts_with(Filler))
      return MI->eraseFromParent();
}

char ReserveSpace::ID = 0;
char &weft::ReserveSpaceID = ReserveSpace::ID;

INITIALIZE_PASS(ReserveSpace, "weft-reserve",
                "Weft: reserve space for switches", false, false)
