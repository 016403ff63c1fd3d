//===- Markers.cpp - Stand-ins for the parts of an in-place switch --------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "CodeGen/Markers.h"
#include "CodeGen/MachineUtils.h"
#include "llvm/CodeGen/MachineFrameInfo.h"
#include "llvm/CodeGen/MachineFunction.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/Module.h"

using namespace llvm;
using namespace weft;

static constexpr StringLiteral HasMarkers = "weft-in-place";

static StringRef prefixOf(Marker Kind) {
  static constexpr StringLiteral Prefixes[] = {"weft.anchor.", "weft.prepare.",
                                               "weft.jump."};
  return Prefixes[to_underlying(Kind)];
}

static std::optional<unsigned> siteOf(const Value &Callee, Marker Kind) {
  StringRef Name = Callee.getName();
  unsigned Site = 0;
  if (!Name.consume_front(prefixOf(Kind)) || Name.getAsInteger(10, Site))
    return std::nullopt;
  return Site;
}

CallInst *weft::createMarker(IRBuilderBase &B, Marker Kind, unsigned Site,
                             Type *Result, ArrayRef<Value *> Args) {
  Function &F = *B.GetInsertBlock()->getParent();
  F.addFnAttr(HasMarkers);

  SmallVector<Type *, 3> Params(Args.size(), B.getPtrTy());
  FunctionCallee Callee = F.getParent()->getOrInsertFunction(
      (prefixOf(Kind) + Twine(Site)).str(),
      FunctionType::get(Result, Params, false));
  // Selected as a direct call, and absent from the address-significance table.
  auto *Declaration = cast<Function>(Callee.getCallee());
  Declaration->setDSOLocal(true);
  Declaration->setUnnamedAddr(GlobalValue::UnnamedAddr::Global);
  Declaration->setDoesNotThrow();

  CallInst *Call = B.CreateCall(Callee, Args);
  Call->setTailCallKind(CallInst::TCK_NoTail);
  return Call;
}

MarkerCalls weft::findMarkers(MachineFunction &MF) {
  MarkerCalls Found;
  if (!MF.getFunction().hasFnAttribute(HasMarkers))
    return Found;
  for (MachineBasicBlock &MBB : MF)
    for (MachineInstr &MI : MBB) {
      const Function *Callee = directCallee(MI);
      if (!Callee)
        continue;
      for (auto [Kind, List] : {std::pair{Marker::Anchor, &Found.Anchors},
                                {Marker::Prepare, &Found.Prepares},
                                {Marker::Jump, &Found.Jumps}})
        if (std::optional<unsigned> Site = siteOf(*Callee, Kind))
          List->push_back({&MI, *Site});
    }
  return Found;
}

DenseMap<unsigned, int> weft::findRecords(const MachineFunction &MF) {
  const MachineFrameInfo &MFI = MF.getFrameInfo();
  DenseMap<unsigned, int> Records;
  for (int Index : seq(MFI.getObjectIndexEnd())) {
    const AllocaInst *Local = MFI.getObjectAllocation(Index);
    if (!Local || MFI.isDeadObjectIndex(Index) ||
        MFI.isVariableSizedObjectIndex(Index))
      continue;
    for (const User *U : Local->users())
      if (const auto *Call = dyn_cast<CallInst>(U))
        if (std::optional<unsigned> Site =
                siteOf(*Call->getCalledOperand(), Marker::Prepare))
          Records[*Site] = Index;
  }
  return Records;
}
