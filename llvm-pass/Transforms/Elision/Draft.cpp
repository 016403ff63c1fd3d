//===- Draft.cpp - A copy of a function to try a change on ----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Elision/Draft.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/Transforms/Utils/Cloning.h"

using namespace llvm;
using namespace weft;

/// CloneFunction() would copy the subprogram too, and the function's static
/// variables would be left in the old one.
Draft::Draft(Function &Original, FunctionAnalysisManager &FAM)
    : Original(Original), FAM(FAM),
      Copy(Function::Create(
          Original.getFunctionType(), GlobalValue::ExternalLinkage,
          Original.getName() + ".draft", Original.getParent())) {
  Copy->copyAttributesFrom(&Original);
  Copy->copyMetadata(&Original, 0);
  for (auto [Old, New] : zip(Original.args(), Copy->args()))
    Copies[&Old] = &New;
  SmallVector<BasicBlock *> Blocks;
  for (BasicBlock &BB : Original) {
    Blocks.push_back(
        CloneBasicBlock(&BB, Copies, "", Copy, nullptr, /*MapAtoms=*/false));
    Copies[&BB] = Blocks.back();
  }
  remapInstructionsInBlocks(Blocks, Copies);
  DenseMap<DIAssignID *, DIAssignID *> Assignments;
  for (Instruction &I : instructions(*Copy))
    at::remapAssignID(Assignments, I);
}

Draft::~Draft() {
  FAM.clear(*Copy, Copy->getName());
  Copy->eraseFromParent();
}

void Draft::commit() {
  FAM.clear(*Copy, Copy->getName());
  FAM.clear(Original, Original.getName());
  for (BasicBlock &BB : Original)
    BB.dropAllReferences();
  Original.erase(Original.begin(), Original.end());
  Original.splice(Original.end(), Copy);
  for (auto [Old, New] : zip(Original.args(), Copy->args()))
    New.replaceAllUsesWith(&Old);
  // Inlining changes these.
  Original.setAttributes(Copy->getAttributes());
  if (Copy->hasPersonalityFn())
    Original.setPersonalityFn(Copy->getPersonalityFn());
}
