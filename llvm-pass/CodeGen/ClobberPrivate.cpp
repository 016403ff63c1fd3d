//===- ClobberPrivate.cpp - Apply the convention of private functions -----===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs before register allocation. A private function loses its callee-saved
/// registers, and each call of one gets a mask to match.
///
/// The preserve_none convention would do much the same, but it also moves the
/// arguments, mishandles base pointers, and does not exist on every target.
///
//===----------------------------------------------------------------------===//

#include "CodeGen/MachineUtils.h"
#include "CodeGen/PrivateConvention.h"
#include "Passes.h"
#include "SwitchABI.h"
#include "Target/SwitchTarget.h"
#include "llvm/CodeGen/MachineFunctionPass.h"
#include "llvm/CodeGen/MachineRegisterInfo.h"
#include "llvm/IR/InstrTypes.h"
#include "llvm/Target/TargetMachine.h"

using namespace llvm;
using namespace weft;

namespace {

class ClobberPrivate final : public MachineFunctionPass {
public:
  static char ID;
  ClobberPrivate() : MachineFunctionPass(ID) {}

  void getAnalysisUsage(AnalysisUsage &AU) const override {
    AU.setPreservesCFG();
    MachineFunctionPass::getAnalysisUsage(AU);
  }

  bool runOnMachineFunction(MachineFunction &MF) override;

  bool doFinalization(Module &) override {
    Compiled.clear();
    KeepBase.clear();
    return false;
  }

private:
  bool hasCallerToCome(const Function &F) const;

  /// Only the back end knows whether a function has a base pointer. So a callee
  /// preserves that register unless all its callers have shown that they do
  /// not.
  SmallPtrSet<const Function *, 16> Compiled, KeepBase;
};

} // namespace

bool ClobberPrivate::hasCallerToCome(const Function &F) const {
  return any_of(F.users(), [&](const User *U) {
    const auto *Call = dyn_cast<CallBase>(U);
    return Call && !Compiled.contains(Call->getFunction());
  });
}

bool ClobberPrivate::runOnMachineFunction(MachineFunction &MF) {
  const Function &F = MF.getFunction();
  if (!F.hasFnAttribute(convention::Private) &&
      !F.hasFnAttribute(convention::HasCalls))
    return false;
  MachineRegisterInfo &MRI = MF.getRegInfo();
  MRI.freezeReservedRegs(); // As the allocator is about to.
  auto [Stack, Frame, Base] =
      SwitchTarget::get(MF.getTarget().getTargetTriple())->frameRegisters(MF);

  Compiled.insert(&F);
  bool HasBase = MRI.isReserved(Base);

  const uint32_t *WithBase = createMask(MF, {Stack, Frame, Base});
  const uint32_t *WithoutBase = createMask(MF, {Stack, Frame});
  for (MachineBasicBlock &MBB : MF)
    for (MachineInstr &MI : MBB) {
      const Function *Callee = convention::calleeWith(MI, convention::Private);
      if (!Callee)
        continue;
      assert(!MI.isReturn() && "a tail call would lose our caller's registers");
      assert((Callee == &F || !Compiled.contains(Callee) ||
              KeepBase.contains(Callee)) &&
             "the callee overlooked this call");
      if (HasBase)
        KeepBase.insert(Callee);
      setMask(MI, KeepBase.contains(Callee) ? WithBase : WithoutBase);
      // Call-site debug information would say that arguments can still be found
      // in callee-saved registers, which this callee does not preserve.
      eraseCallInfo(MI);
    }
  if (!F.hasFnAttribute(convention::Private))
    return true;

  assert(F.hasLocalLinkage() && "unseen code could call it");
  // The runtime keeps a step's block there.
  if (hasCallerToCome(F) || F.hasFnAttribute(attribute::Step))
    KeepBase.insert(&F);
  MCRegister Link = MF.getSubtarget().getRegisterInfo()->getRARegister();
  SmallVector<MCPhysReg, 3> Saved;
  for (const MCPhysReg *Reg = MRI.getCalleeSavedRegs(); *Reg; ++Reg)
    if (*Reg == Frame || *Reg == Link ||
        (*Reg == Base && KeepBase.contains(&F)))
      Saved.push_back(*Reg);
  MRI.setCalleeSavedRegs(Saved);
  return true;
}

char ClobberPrivate::ID = 0;
char &weft::ClobberPrivateID = ClobberPrivate::ID;

INITIALIZE_PASS(ClobberPrivate, "weft-clobber-private",
                "Weft: clobber registers at private functions", false, false)
