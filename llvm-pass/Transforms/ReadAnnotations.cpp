//===- ReadAnnotations.cpp - Turn source attributes into IR attributes ----===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Runs first. A plugin cannot make Clang emit a function attribute, so
/// [[weft::can_suspend]] and its relatives arrive as elements of
/// llvm.global.annotations. Left there, they would keep their functions alive
/// and count as taking their addresses.
///
//===----------------------------------------------------------------------===//

#include "Passes.h"
#include "Remarks.h"
#include "SwitchABI.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/Module.h"

using namespace llvm;
using namespace weft;

static void markCanSuspend(Function &F) {
  if (!F.isDeclaration() && !F.hasFnAttribute(attribute::CanSuspend))
    remark(
        RemarkKind::Analysis, "Declared", RemarkSite::about(F), [&](Remark &R) {
          R << nameOf("Function", F) << " can suspend, as its declaration says";
        });
  F.addFnAttr(attribute::CanSuspend);
}

/// Returns whether \p Annotation was one of ours.
static bool apply(const Constant &Annotation) {
  StringRef Text;
  if (Annotation.getNumOperands() < 2 ||
      !getConstantStringInfo(Annotation.getOperand(1), Text))
    return false;
  bool IsRole = Text.consume_front(annotation::RolePrefix);
  if (!IsRole &&
      !is_contained({annotation::CanSuspend, annotation::UsuallySuspends,
                     annotation::NoSuspend},
                    Text))
    return false;
  auto *F = dyn_cast<Function>(
      Annotation.getOperand(0)->stripPointerCastsAndAliases());
  if (F && IsRole) {
    F->addFnAttr(attribute::Role, Text);
    // One call for two fibers would keep both from being elided.
    F->addFnAttr(Attribute::NoMerge);
    return true;
  }
  if (F && Text == annotation::NoSuspend)
    F->addFnAttr(attribute::NoSuspend);
  else if (F)
    markCanSuspend(*F);
  if (F && Text == annotation::UsuallySuspends)
    F->addFnAttr(attribute::UsuallySuspends);
  return true;
}

PreservedAnalyses ReadAnnotationsPass::run(Module &M, ModuleAnalysisManager &) {
  GlobalVariable *List = M.getNamedGlobal("llvm.global.annotations");
  auto *Annotations = List && List->hasInitializer()
                          ? dyn_cast<ConstantArray>(List->getInitializer())
                          : nullptr;
  if (!Annotations)
    return PreservedAnalyses::all();

  SmallVector<Constant *> Others;
  SmallVector<Constant *> Annotated;
  for (Value *Operand : Annotations->operand_values()) {
    auto *Annotation = cast<Constant>(Operand);
    if (apply(*Annotation))
      Annotated.push_back(Annotation->getAggregateElement(0U));
    else
      Others.push_back(Annotation);
  }
  if (Annotated.empty())
    return PreservedAnalyses::all();

  if (Others.empty())
    List->eraseFromParent();
  else
    List->replaceInitializer(ConstantArray::get(
        ArrayType::get(Others.front()->getType(), Others.size()), Others));
  for (Constant *F : Annotated)
    F->removeDeadConstantUsers();
  return PreservedAnalyses::none();
}
