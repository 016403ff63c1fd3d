//===- ExpandPrivate.cpp - Enter and leave private functions by jumps -----===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs once the frame and its unwind information are final. The return address
/// is where it always is, so only the return predictor can tell:
///
/// \code
///   call f         lea back(%rip), %r11        ret      pop %r11
///                  push %r11                            jmp *%r11
///                  jmp f
///            back:
/// \endcode
///
//===----------------------------------------------------------------------===//

#include "CodeGen/MachineUtils.h"
#include "CodeGen/PrivateConvention.h"
#include "CodeGen/ResumeCFI.h"
#include "Passes.h"
#include "llvm/ADT/SmallVectorExtras.h"
#include "llvm/CodeGen/MachineFunctionPass.h"
#include "llvm/Support/CommandLine.h"
#include "llvm/Target/TargetMachine.h"

using namespace llvm;
using namespace weft;

static cl::opt<unsigned>
    MaxTaggedCalls("weft-max-tagged-calls", cl::Hidden, cl::init(8),
                   cl::desc("A private function with up to this many calls "
                            "gets a jump back to each"));

namespace {

class ExpandPrivate final : public MachineFunctionPass {
public:
  static char ID;
  ExpandPrivate() : MachineFunctionPass(ID) {}

  bool runOnMachineFunction(MachineFunction &MF) override;

  bool doFinalization(Module &) override {
    Landings.clear();
    return false;
  }

private:
  /// How many calls of each function have been expanded.
  DenseMap<const Function *, unsigned> Landings;
};

} // namespace

static JumpReturn::Reach reachOf(const Function &F) {
  if (F.hasFnAttribute(convention::Private))
    return JumpReturn::Landings;
  return F.hasFnAttribute(convention::OnlyLocalCallers) ? JumpReturn::Module
                                                        : JumpReturn::Anywhere;
}

static unsigned tagBitsOf(const Function &F) {
  return F.hasFnAttribute(convention::Private) && F.hasNUsesOrMore(2) &&
                 !F.hasNUsesOrMore(MaxTaggedCalls + 1)
             ? Log2_32_Ceil(F.getNumUses())
             : 0;
}

bool ExpandPrivate::runOnMachineFunction(MachineFunction &MF) {
  SmallVector<MachineInstr *> Found = convention::findByJumps(MF);
  if (Found.empty())
    return false;
  const SwitchTarget &Target =
      *SwitchTarget::get(MF.getTarget().getTargetTriple());

  const Function &F = MF.getFunction();
  ResumeCFI CFI(MF);
  auto IsCall = [](const MachineInstr *MI) { return MI->isCall(); };
  SmallVector<MachineInstr *> Returns =
      filter_to_vector(Found, std::not_fn(IsCall));
  // A split moves the rest of its block, so the last goes first.
  for (MachineInstr *Call : filter_to_vector(reverse(Found), IsCall)) {
    releaseSpace(*Call);
    eraseCallInfo(*Call);
    MachineBasicBlock &Back = endBlockAt(*Call);
    Back.setMachineBlockAddressTaken();
    const Function *Callee = directCallee(*Call);
    unsigned Bits = tagBitsOf(*Callee);
    Target.callByJump(
        *Call, {Back, startOfCode(Back, *Call), Call->getDebugLoc()},
        CFI.frameRegisterAt(*Call), {Bits, Landings[Callee]++ % (1U << Bits)});
  }
  for (MachineInstr *Return : Returns) {
    releaseSpace(*Return);
    Target.returnByJump(*Return, {reachOf(F),
                                  F.hasFnAttribute(convention::MayJumpBack) &&
                                      convention::markerOf(*Return) ==
                                          convention::marker::Either,
                                  tagBitsOf(F)});
  }
  return true;
}

char ExpandPrivate::ID = 0;
char &weft::ExpandPrivateID = ExpandPrivate::ID;

INITIALIZE_PASS(ExpandPrivate, "weft-expand-private",
                "Weft: expand calls of private functions", false, false)
