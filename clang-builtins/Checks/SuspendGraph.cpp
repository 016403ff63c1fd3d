//===- SuspendGraph.cpp - Which functions can suspend, in the AST ---------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Checks/SuspendGraph.h"
#include "Attributes.h"
#include "Checks/KnownFunctions.h"
#include "SwitchABI.h"
#include "clang/AST/Attr.h"
#include "clang/AST/DeclCXX.h"

using namespace clang;
using namespace weft;

static const FunctionDecl *keyOf(const FunctionDecl *F) {
  return F ? F->getCanonicalDecl() : nullptr;
}

/// Calls of these are taken on trust. A pure virtual function is never the one
/// that runs; the unknown callee beside it stands for its overriders.
static bool isHarmless(const FunctionDecl &F) {
  return hasAnnotation(F, annotation::NoSuspend) || F.hasAttr<ConstAttr>() ||
         F.hasAttr<PureAttr>() || (F.isPureVirtual() && !F.isDefined());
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

  std::vector<const FunctionDecl *> Switches, Yields, Visits;
  std::vector<const FunctionDecl *> Opaque = {nullptr};
  while (!Worklist.empty()) {
    const FunctionDecl *F = Worklist.back();
    Worklist.pop_back();
    const FunctionDecl *Definition = nullptr;
    Behaviour Does = behaviourOf(*F);
    if (Does == Behaviour::Switches)
      Switches.push_back(F);
    else if (Does == Behaviour::Yields)
      Yields.push_back(F);
    else if (Does == Behaviour::Visits)
      Visits.push_back(F);
    else if (Does == Behaviour::Leaf || isHarmless(*F))
      continue;
    else if (!F->hasBody(Definition))
      Opaque.push_back(F);
    else
      for (const Call &C : scanFunction(*Definition).Calls)
        Reach(C.Callee).Callers.emplace_back(F, C);
  }
  spread(std::move(Switches), Node::Switches);
  spread(std::move(Yields), Node::Yields);
  spread(std::move(Visits), Node::Visits);
  spread(std::move(Opaque), Node::Opaque);
}

/// The worst answers go first, so each node keeps the worst that it can reach.
void SuspendGraph::spread(std::vector<const FunctionDecl *> Queue,
                          Node::Answer Answer) {
  for (const FunctionDecl *F : Queue)
    Nodes[F].Reaches = Answer;
  for (size_t Next = 0; Next != Queue.size(); ++Next)
    for (auto [Caller, C] : Nodes.at(Queue[Next]).Callers) {
      Node &N = Nodes.find(Caller)->second;
      if (N.Reaches != Node::Nothing ||
          (C.IsProducer && Answer != Node::Switches))
        continue;
      N.Reaches = Answer;
      N.Step = C;
      Queue.push_back(Caller);
    }
}

bool SuspendGraph::canSuspend(const Call &C) const {
  Node::Answer Answer = Nodes.at(keyOf(C.Callee)).Reaches;
  return Answer == Node::Switches || (Answer == Node::Yields && !C.IsProducer);
}

bool SuspendGraph::cannotSuspend(const Call &C) const {
  // Beside a producer there is always a call that visits it.
  return Nodes.at(keyOf(C.Callee)).Reaches == Node::Nothing ||
         (C.IsProducer && !canSuspend(C));
}

Behaviour SuspendGraph::worstSwitch(const FunctionDecl *F) const {
  switch (Nodes.at(keyOf(F)).Reaches) {
  case Node::Switches:
    return Behaviour::Switches;
  case Node::Yields:
    return Behaviour::Yields;
  case Node::Visits:
    return Behaviour::Visits;
  default:
    return Behaviour::Unknown;
  }
}

const Call *SuspendGraph::nextStep(const FunctionDecl *F) const {
  const std::optional<Call> &Step = Nodes.at(keyOf(F)).Step;
  return Step && !isPublicInterface(*F) ? &*Step : nullptr;
}
