//===- InPlaceSwitches.cpp - Which switches are made in place -------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "CodeGen/InPlaceSwitches.h"
#include "Analysis/Frequencies.h"
#include "Remarks.h"
#include "llvm/ADT/Statistic.h"
#include "llvm/Support/CommandLine.h"
#include "llvm/Support/DebugCounter.h"

using namespace llvm;
using namespace weft;

#define DEBUG_TYPE "weft-lower"

ALWAYS_ENABLED_STATISTIC(NumInPlace, "Number of switches made in place");
ALWAYS_ENABLED_STATISTIC(NumCallBased,
                         "Number of switches that must stay call-based");
DEBUG_COUNTER(InPlaceCounter, "weft-in-place",
              "Controls which switches are made in place");

/// Each switch adds cold blocks, and LLVM's block placement is quadratic in
/// those.
static cl::opt<unsigned>
    MaxInPlace("weft-max-in-place", cl::init(2500), cl::Hidden,
               cl::desc("The most switches that one function makes in place"));

/// Leaves the switches that run most often, in their order.
static void dropColdest(SmallVectorImpl<CallBase *> &Switches,
                        function_ref<void(CallBase &)> Drop) {
  Frequencies Flow(*Switches.front()->getFunction());
  auto Ranked = to_vector(seq(Switches.size()));
  sort(Ranked, [&](size_t A, size_t B) {
    return std::pair(Flow.BFI.getBlockFreq(Switches[B]->getParent()), A) <
           std::pair(Flow.BFI.getBlockFreq(Switches[A]->getParent()), B);
  });
  for (size_t Index : drop_begin(Ranked, MaxInPlace))
    Drop(*std::exchange(Switches[Index], nullptr));
  erase(Switches, nullptr);
}

SmallVector<CallBase *, 4> weft::findInPlaceSwitches(Function &F,
                                                     const SwitchTarget &Target,
                                                     const TargetMachine &TM) {
  SmallVector<CallBase *, 4> Switches;
  for (BareSwitchCall Bare : findCalls<BareSwitchCall>(F))
    Switches.push_back(&Bare.call());
  for (SwitchCall Switch : findCalls<SwitchCall>(F))
    Switches.push_back(&Switch.call());
  if (Switches.empty())
    return Switches;

  StringRef Common = Target.obstacle(F, TM);
  auto Report = [&](CallBase &Call, StringRef Obstacle) {
    ++NumCallBased;
    remark(RemarkKind::Missed, "CallBased", RemarkSite::at(Call),
           [&](Remark &R) {
             R << "fiber switch stays call-based because "
               << ore::NV("Reason", Obstacle);
           });
  };
  erase_if(Switches, [&](CallBase *Call) {
    if (wantsCallBased(*Call))
      return true;
    StringRef Obstacle =
        Call->isMustTailCall() ? "it is a musttail call" : Common;
    if (!Obstacle.empty())
      Report(*Call, Obstacle);
    return !Obstacle.empty() || !DebugCounter::shouldExecute(InPlaceCounter);
  });
  if (Switches.size() > MaxInPlace)
    dropColdest(Switches, [&](CallBase &Call) {
      Report(Call, "its function has too many others that run as often");
    });
  NumInPlace += Switches.size();
  return Switches;
}
