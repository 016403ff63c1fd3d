//===- Switchboard.h - Turn switches into branches ------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Each side has a variable that says where it waits. A switch sets its own,
/// and branches on the other's:
///
/// \code
///   r = switch(other, data, fn)         waits[self] = 2; word = data
///                               ==>     switch waits[other] { 0: ..., 1: ... }
///                                   2:  r = {handle, word}
///                              2 + fn:  r = fn(handle, word)
/// \endcode
///
/// An injected function becomes a call where it would have run, and unwinds to
/// wherever the target's switch did.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_TRANSFORMS_ELISION_SWITCHBOARD_H
#define WEFT_LLVM_PASS_TRANSFORMS_ELISION_SWITCHBOARD_H

#include "SwitchABI.h"
#include "llvm/IR/IRBuilder.h"
#include <map>

namespace weft {

enum class Side : uint8_t { Maker, Fiber };

/// The new edges break dominance, and each old switch is left in a block that
/// nothing reaches. The caller mends both when it has added all the switches.
class Switchboard {
public:
  /// Is told of each call of an injected function, and of the switch for which
  /// it was made.
  using Listener =
      std::function<void(llvm::CallBase &Call, llvm::CallBase &Switch)>;
  /// Switches for which this is the same may share such a call.
  using Classifier = std::function<llvm::Value *(llvm::CallBase &Switch)>;

  /// \p Handle stands for the handles of both sides, since only one side is
  /// ever suspended. The fiber is made at \p Creation.
  Switchboard(llvm::Instruction &Creation, llvm::Value &Handle, Listener Tell,
              Classifier ClassOf);

  /// The fiber waits at \p Switch, which nothing reaches, until it starts.
  void addStart(SwitchCall Switch);
  /// \p Injected are the values that its function can have, null first.
  void add(SwitchCall Switch, Side From,
           llvm::ArrayRef<llvm::Function *> Injected);

  unsigned countEdges() const { return Edges; }

private:
  struct Target {
    llvm::CallBase *Switch;
    llvm::PHINode *Result;
    std::map<llvm::Function *, llvm::BasicBlock *> Landings{};
  };
  struct Source {
    llvm::SwitchInst *Dispatch;
    llvm::Function *Injected;
  };
  struct Ending {
    llvm::BasicBlock *Block = nullptr;
    llvm::WeakTrackingVH Result;
    llvm::SwitchInst *Dispatch = nullptr;
  };
  struct Party {
    llvm::AllocaInst *Waits;
    llvm::SmallVector<Target> Targets;
    llvm::SmallVector<Source> Sources;
    /// The data word that it receives with each function.
    llvm::SmallDenseMap<llvm::Function *, llvm::AllocaInst *, 2> Words;
    /// For each function that ends the other side and each class of targets,
    /// the branch that follows their shared call.
    std::map<std::pair<llvm::Function *, llvm::Value *>, Ending> Endings;
  };

  Party &partyOf(Side Which) { return Parties[Which == Side::Fiber]; }
  llvm::AllocaInst *wordFor(Party &Receiver, llvm::Function *Injected);
  void addTarget(llvm::CallBase &Switch, Party &Own, Party &Other);
  void addSource(llvm::IRBuilderBase &B, llvm::Function *Injected, Party &Own,
                 Party &Other);
  void connect(Source From, Party &Receiver, unsigned Index);
  llvm::BasicBlock *shareEnding(Party &Receiver, unsigned Index,
                                llvm::Function &Injected);
  llvm::BasicBlock *createLanding(Target &To, llvm::Function *Injected,
                                  llvm::AllocaInst &Word);

  llvm::Function &F;
  llvm::Value &Handle;
  Listener Tell;
  Classifier ClassOf;
  llvm::BasicBlock *Never;
  std::array<Party, 2> Parties;
  unsigned Edges = 0;
};

} // namespace weft

#endif // WEFT_LLVM_PASS_TRANSFORMS_ELISION_SWITCHBOARD_H
