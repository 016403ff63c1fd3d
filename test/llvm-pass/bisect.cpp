// Each optimisation is counted, and can be turned off on its own.
// DEFINE: %{stats} = %cxx -O2 -fweft-migrate %s -o %t -Xclang -stats-file=%t.json
// DEFINE: %{show} = %t && cat %t.json | FileCheck %s
// RUN: %{stats} && %{show}
// CHECK-DAG: "weft-inline.NumInlined"
// CHECK-DAG: "weft-hoist-injection.NumHoisted"
// CHECK-DAG: "weft-reveal-thread.NumRevealed"
// CHECK-DAG: "weft-choose-private.NumPrivate"
// CHECK-DAG: "weft-choose-private.NumByJumps"
// CHECK-DAG: "weft-weigh-errors.NumWeighed"
// CHECK-DAG: "weft-guess-callees.NumGuessed"
// CHECK-DAG: "weft-plan-returns.NumJumpingBack"
// CHECK-DAG: "weft-lower.NumInPlace"
// CHECK-DAG: "weft-lower.NumFilledEarly"
// CHECK-DAG: "weft-place.NumPlaced"
//
// RUN: for pair in inline:Inlined hoist:Hoisted reveal:Revealed \
// RUN:     private:Private by-jumps:ByJumps in-place:InPlace \
// RUN:     errors:Weighed guess:Guessed jump-back:JumpingBack \
// RUN:     fill-early:FilledEarly place:Placed; do \
// RUN:   %{stats} -mllvm -debug-counter=weft-${pair/:*}=1000 && %t && \
// RUN:   not grep "weft.*Num${pair/*:}" %t.json || exit 1; done
//
// RUN: %{stats} -fweft-elide && %t && grep weft-elide.NumElided %t.json
// RUN: %{stats} -fweft-elide -mllvm -debug-counter=weft-elide=1000 && %t
// RUN: not grep NumElided %t.json
//
// With every optimisation skipped, switches are still made in place.
// RUN: %{stats} -fweft-elide -mllvm -opt-bisect-limit=0 2>/dev/null && %t
// RUN: grep '"weft-' %t.json | FileCheck %s --check-prefix=NONE \
// RUN:   --implicit-check-not=weft
// NONE: "weft-lower.NumInPlace"

#include <fiber_context>

std::fiber_context other;
thread_local int total;

[[gnu::noinline]] void add(int value) { total += value; }

[[gnu::noinline]] static void park() {
  (void)std::move(other).resume_with([](std::fiber_context&& from) {
    other = std::move(from);
    return std::fiber_context();
  });
}

// Too large for the stock inliner.
void step(int i) {
#pragma unroll
  for (int j = 0; j != 16; ++j)
    add(i + j);
  park();
}

void (*hook)() = park;

int wait(int descriptor) {
  if (descriptor == 3)
    return -1;
  step(descriptor);
  hook();
  return 0;
}

int main(int argc, char**) {
  other = std::fiber_context([argc](std::fiber_context&&) {
    for (int i = 0; i != argc; ++i)
      step(i);
    return std::move(other);
  });
  while (other)
    park();

  std::fiber_context counter([argc](std::fiber_context&& caller) {
    for (int i = 0; i != argc * 9; ++i)
      caller = std::move(caller).resume();
    return std::move(caller);
  });
  while (counter)
    counter = std::move(counter).resume();
  return total == 120 ? 0 : 1;
}
