// Each flag and limit that leaves a fiber alone is named.
// DEFINE: %{try} = %cxx -O2 -fweft-elide -S %s -o %t.s -Rpass-missed=weft
// DEFINE: %{says} = 2>&1 | FileCheck %s -DWHY
// CHECK: is not elided: {{.*}}[[WHY]]
//
// RUN: %{try} 2>&1 | not grep elided
// RUN: %{try} -fsanitize=address %{says}='a sanitizer watches its stack'
// RUN: %{try} -fweft-checks %{says}='-fweft-checks lists it for debuggers'
// RUN: %{try} -fweft-fenv %{says}='its own floating-point state'
// RUN: %{try} -fweft-migrate %{says}='can_resume() may find it on another thread'
// RUN: %{try} -Os %{says}='its maker is optimised for size'
// RUN: %{try} -mllvm -weft-elide-limit=10 %{says}='raise -mllvm -weft-elide-limit'
// RUN: %{try} -mllvm -weft-elide-max-edges=1 %{says}='too many switches'
// RUN: %{try} -mllvm -weft-elide-effort=100 %{says}='raise -mllvm -weft-elide-effort'
// RUN: %{try} -mllvm -weft-elide-least-budget=0 -mllvm -weft-growth-percent=0 \
// RUN:   %{says}='the module has grown enough'

#include <fiber_context>

volatile int sink;

static std::fiber_context make() {
  return std::fiber_context([](std::fiber_context&& from) {
#pragma unroll
    for (int i = 0; i != 200; ++i)
      sink = i;
    return std::move(from).resume();
  });
}

template <int> void run() {
  std::fiber_context f = make();
  while (f.can_resume())
    f = std::move(f).resume();
}

template void run<0>();
template void run<1>();
