// The fiber ends before its maker does, but to prove that takes a state for
// each combination of the flags.
// DEFINE: %{try} = %cxx -O2 -fweft-elide -S %s -o /dev/null -Rpass=weft \
// DEFINE:   -Rpass-missed=weft
// RUN: %{try} 2>&1 | FileCheck %s --check-prefix=FEW
// RUN: %{try} -DFLAGS=12 2>&1 | FileCheck %s --check-prefix=MANY

#include <fiber_context>

#ifndef FLAGS
#define FLAGS 3
#endif

bool decide() noexcept;
void act() noexcept;

// No destructor stops the program if the fiber has not ended.
union unchecked {
  std::fiber_context fiber;
  ~unchecked() {}
};

void run() {
  // FEW: :[[@LINE+3]]:{{.*}} fiber is elided
  // MANY: :[[@LINE+2]]:{{.*}} not elided: it and its maker have too many states
  unchecked held{
      std::fiber_context([](std::fiber_context&& c) { return std::move(c); })};
  std::fiber_context& f = held.fiber;
  bool flags[FLAGS];
  unsigned count = 0;
#pragma unroll
  for (bool& flag : flags) {
    flag = decide();
    if (flag) {
      act();
      ++count;
    }
  }
  if (count == 2)
    f = std::move(f).resume();
  count = 0;
#pragma unroll
  for (int i = FLAGS - 1; i >= 0; --i)
    if (flags[i]) {
      act();
      ++count;
    }
  if (count != 2)
    f = std::move(f).resume();
}
