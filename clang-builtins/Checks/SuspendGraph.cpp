//===- SuspendGraph.cpp - Which functions can suspend, in the AST ---------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Checks/SuspendGraph.h"
#include "Attributes.h"
#include "SwitchABI.h"
#include "clang/AST/Attr.h"
#include "clang/AST/DeclCXX.h"

using namespace clang;
using namespace weft;

static const FunctionDecl *keyOf(const FunctionDecl *F) {
  return F ? F->getCanonicalDecl() : nullptr;
}

/// The members of std::fiber_context count too, so that a chain of notes ends
/// at a name that the user knows.
static bool isSwitch(const FunctionDecl &F) {
  if (const auto *Label = F.getAttr<AsmLabelAttr>())
    return Label->getLabel() == symbol::Switch ||
           Label->getLabel() == symbol::SwitchFEnv;
  const auto *Method = dyn_cast<CXXMethodDecl>(&F);
  return Method && Method->getIdentifier() &&
         Method->getName().starts_with("resume") &&
         Method->getParent()->isInStdNamespace() &&
         Method->getParent()->getName() == "fiber_context";
}

/// Calls of these are taken on trust. A pure virtual function is never the one
/// that runs; the unknown callee beside it stands for its overriders.
static bool isHarmless(const FunctionDecl &F) {
  return hasAnnotation(F, annotation::NoSuspend) || F.hasAttr<ConstAttr>() ||
         F.hasAttr<PureAttr>() || (F.isPureVirtual() && !F.isDefined()) ||
         (F.getBuiltinID() != 0 && !F.isDefined()) ||
         F.isReservedGlobalPlacementOperator();
}

SuspendGraph::SuspendGraph(ArrayRef<const FunctionDecl *> Roots) {
  std::vector<const FunctionDecl *> Worklist;
  auto Reach = [&](const FunctionDecl *F) -> Node & {
    auto [Entry, IsNew] = Nodes.try_emplace(keyOf(F));
    if (IsNew && F)
      Worklist.push_back(keyOf(F));
    return Entry->second;
  };
  Reach(nullptr);
  for (const FunctionDecl *Root : Roots)
    Reach(Root);

  std::vector<const FunctionDecl *> Switches;
  std::vector<const FunctionDecl *> Opaque = {nullptr};
  while (!Worklist.empty()) {
    const FunctionDecl *F = Worklist.back();
    Worklist.pop_back();
    const FunctionDecl *Definition = nullptr;
    if (isSwitch(*F) || hasAnnotation(*F, annotation::CanSuspend))
      Switches.push_back(F);
    else if (isHarmless(*F))
      continue;
    else if (!F->hasBody(Definition))
      Opaque.push_back(F);
    else
      for (const Call &C : scanFunction(*Definition).Calls)
        Reach(C.Callee).Callers.emplace_back(F, C);
  }
  spread(std::move(Switches), &Node::CanSuspend);
  spread(std::move(Opaque), &Node::IsUnproved);
}

void SuspendGraph::spread(std::vector<const FunctionDecl *> Queue,
                          bool Node::*Flag) {
  for (const FunctionDecl *F : Queue)
    Nodes[F].*Flag = true;
  for (size_t Next = 0; Next != Queue.size(); ++Next)
    for (auto [Caller, C] : Nodes.at(Queue[Next]).Callers) {
      Node &N = Nodes.find(Caller)->second;
      if (N.*Flag || N.CanSuspend)
        continue;
      N.*Flag = true;
      N.Step = C;
      Queue.push_back(Caller);
    }
}

bool SuspendGraph::canSuspend(const FunctionDecl *F) const {
  return Nodes.at(keyOf(F)).CanSuspend;
}

bool SuspendGraph::cannotSuspend(const FunctionDecl *F) const {
  const Node &N = Nodes.at(keyOf(F));
  return !N.CanSuspend && !N.IsUnproved;
}

const Call *SuspendGraph::nextStep(const FunctionDecl *F) const {
  const std::optional<Call> &Step = Nodes.at(keyOf(F)).Step;
  return Step ? &*Step : nullptr;
}
