//===- PlaceSwitch.cpp - Let a switch be its loop's back edge -------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs after block placement. A switch never falls through, so the place
/// where it resumes can stand anywhere. Putting that at the top of the loop
/// saves a taken branch on every trip, which is half of all of them:
///
/// \code
///   top:    A                      resume: B
///           jump                           if (done) goto exit
///   resume: B                      top:    A
///           if (!done) goto top            jump
/// \endcode
///
//===----------------------------------------------------------------------===//

#include "CodeGen/MachineUtils.h"
#include "CodeGen/Markers.h"
#include "CodeGen/PrivateConvention.h"
#include "Passes.h"
#include "SwitchABI.h"
#include "llvm/ADT/Statistic.h"
#include "llvm/CodeGen/MachineFunctionPass.h"
#include "llvm/CodeGen/TargetInstrInfo.h"
#include "llvm/Support/DebugCounter.h"
#include "llvm/Target/TargetMachine.h"

using namespace llvm;
using namespace weft;

#define DEBUG_TYPE "weft-place"

ALWAYS_ENABLED_STATISTIC(NumPlaced,
                         "Number of resume labels moved to save a branch");
DEBUG_COUNTER(PlaceCounter, "weft-place",
              "Controls which resume labels may be moved");

namespace {

class PlaceSwitch final : public MachineFunctionPass {
public:
  static char ID;
  PlaceSwitch() : MachineFunctionPass(ID) {}

  bool runOnMachineFunction(MachineFunction &MF) override;
};

} // namespace

/// Nothing runs into a resume label, so its padding costs only space, and a
/// small loop then sits in one cache line.
static const Align LoopAlignment(64);

/// In a longer loop one branch saved matters little, and searching that far
/// would make the pass quadratic.
static constexpr unsigned MaxBlocksEachWay = 16;

static bool hasPlainBranch(MachineBasicBlock &MBB) {
  MachineBasicBlock *Taken = nullptr;
  MachineBasicBlock *NotTaken = nullptr;
  SmallVector<MachineOperand, 4> Condition;
  return !MBB.getParent()->getSubtarget().getInstrInfo()->analyzeBranch(
      MBB, Taken, NotTaken, Condition);
}

static bool runsIntoNext(MachineBasicBlock &MBB) {
  return MBB.getFallThrough(/*JumpToFallThrough=*/false) != nullptr;
}

/// Finds the innermost loop that is one unbroken run of blocks around \p Block.
/// Returns its first and last block, or nulls.
static std::pair<MachineBasicBlock *, MachineBasicBlock *>
findLoop(MachineBasicBlock &Block) {
  SmallPtrSet<const MachineBasicBlock *, 8> Above;
  for (MachineBasicBlock *MBB = &Block;
       !MBB->isEntryBlock() && Above.size() < MaxBlocksEachWay;) {
    Above.insert(MBB);
    MBB = MBB->getPrevNode();
    if (!runsIntoNext(*MBB))
      break;
  }
  MachineBasicBlock *MBB = &Block;
  for (unsigned Below = 0; Below != MaxBlocksEachWay;
       ++Below, MBB = MBB->getNextNode()) {
    for (auto Succ = MBB->succ_begin(); Succ != MBB->succ_end(); ++Succ)
      if (Above.contains(*Succ) &&
          MBB->getSuccProbability(Succ) >= BranchProbability(1, 2))
        return {*Succ, MBB};
    if (!runsIntoNext(*MBB))
      break;
  }
  return {};
}

static bool rotate(MachineInstr &Jump) {
  MachineBasicBlock &Block = *Jump.getParent();
  auto [Top, Bottom] = findLoop(Block);
  if (!Top || !hasPlainBranch(*Bottom) || !hasPlainBranch(*Top->getPrevNode()))
    return false;

  MachineBasicBlock *Resume = &splitAfter(Jump);
  if (Bottom == &Block)
    Bottom = Resume;
  MachineBasicBlock *Before = Top->getPrevNode();
  MachineBasicBlock *After = Bottom->getNextNode();
  Block.getParent()->splice(Top->getIterator(), Resume->getIterator(),
                            std::next(Bottom->getIterator()));
  Before->updateTerminator(Top);
  Bottom->updateTerminator(After);
  Block.updateTerminator(Resume);
  Top->setAlignment(Align(1));
  Resume->setAlignment(LoopAlignment);
  return true;
}

/// Resumes at the destination of a branch that follows \p Jump, not at the
/// branch.
static bool skipBranch(MachineInstr &Jump) {
  MachineBasicBlock &Block = *Jump.getParent();
  if (Block.succ_size() != 1 || runsIntoNext(Block) || !hasPlainBranch(Block))
    return false;
  MachineBasicBlock *Destination = *Block.succ_begin();
  MachineBasicBlock *Before = Destination->getPrevNode();
  // That is a gain only if it adds no branch to a path as likely as this one.
  bool IsSlowPath = Before && any_of(*Before, [](const MachineInstr &MI) {
                      const Function *Callee = directCallee(MI);
                      return Callee && Callee->getName() == symbol::BareSwitch;
                    });
  if (!IsSlowPath || !hasPlainBranch(*Before))
    return false;

  MachineBasicBlock &Resume = splitAfter(Jump);
  Resume.moveBefore(Destination);
  Before->updateTerminator(Destination);
  Resume.updateTerminator(nullptr);
  Block.updateTerminator(&Resume);
  return true;
}

bool PlaceSwitch::runOnMachineFunction(MachineFunction &MF) {
  // A new block could land in another section than the call before it.
  const TargetMachine &TM = MF.getTarget();
  if (TM.getBBSectionsType() != BasicBlockSection::None ||
      TM.Options.EnableMachineFunctionSplitter)
    return false;

  // The rest are split too: only blocks that exist by the time the locations of
  // variables are computed get any.
  SmallVector<MachineInstr *> Unsplit;
  SmallVector<MarkerCall, 4> Jumps = findMarkers(MF).Jumps;
  bool Optimise = !Jumps.empty() && !MF.getFunction().hasOptSize() &&
                  !skipFunction(MF.getFunction());
  for (MarkerCall Jump : Jumps)
    if (Optimise && DebugCounter::shouldExecute(PlaceCounter) &&
        (skipBranch(*Jump.Call) || rotate(*Jump.Call)))
      ++NumPlaced;
    else
      Unsplit.push_back(Jump.Call);
  for (MachineInstr *MI : convention::findByJumps(MF))
    if (MI->isCall())
      Unsplit.push_back(MI);
  // A split moves the rest of its block, so the last goes first.
  for (MachineInstr *MI : reverse(Unsplit))
    splitAfter(*MI);
  return !Jumps.empty() || !Unsplit.empty();
}

char PlaceSwitch::ID = 0;
char &weft::PlaceSwitchID = PlaceSwitch::ID;

INITIALIZE_PASS(PlaceSwitch, DEBUG_TYPE,
                "Weft: rotate loops around fiber switches", false, false)
