//===- SuspendGraph.h - Which functions can suspend, in the AST -----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// The passes answer the same question for the optimiser. Diagnostics need
/// their own answer, because it must not depend on -O or -g, and a module's
/// interface is written before any IR exists.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_CLANG_BUILTINS_CHECKS_SUSPENDGRAPH_H
#define WEFT_CLANG_BUILTINS_CHECKS_SUSPENDGRAPH_H

#include "Checks/CallScanner.h"
#include "Checks/KnownFunctions.h"
#include "llvm/ADT/DenseMap.h"
#include <vector>

namespace weft {

class SuspendGraph {
public:
  /// Analyses all that \p Roots can call, in linear time and with no recursion.
  explicit SuspendGraph(llvm::ArrayRef<const clang::FunctionDecl *> Roots);

  /// Whether \p C can let a fiber run that does not come straight back. A
  /// function that is declared not to is taken at its word, and checked by
  /// itself.
  bool canSuspend(const Call &C) const;

  /// Whether it is proved not to.
  bool cannotSuspend(const Call &C) const;

  /// Switches, Yields or Visits, or Unknown if \p F reaches no switch in sight.
  Behaviour worstSwitch(const clang::FunctionDecl *F) const;

  /// The next call on the shortest way from \p F to what keeps it from being
  /// proved: a switch if it can suspend, or else an opaque call. Null at the
  /// end of the way, or where that enters Weft's or Boost's own code.
  const Call *nextStep(const clang::FunctionDecl *F) const;

private:
  struct Node {
    /// The calls of this function, and who makes them.
    llvm::SmallVector<std::pair<const clang::FunctionDecl *, Call>, 1> Callers;
    /// See Behaviour. Later ones are worse.
    enum Answer : uint8_t {
      Nothing,
      Opaque,
      Visits,
      Yields,
      Switches
    } Reaches = Nothing;
    std::optional<Call> Step;
  };

  void spread(std::vector<const clang::FunctionDecl *> Queue,
              Node::Answer Answer);

  /// By canonical declaration. Null stands for every unknown callee.
  llvm::DenseMap<const clang::FunctionDecl *, Node> Nodes;
};

} // namespace weft

#endif // WEFT_CLANG_BUILTINS_CHECKS_SUSPENDGRAPH_H
