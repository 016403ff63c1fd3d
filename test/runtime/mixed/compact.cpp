// Compact fibers resume, and are resumed by, fibers of the first release and of
// GCC, and the successor of each may be any other.
// Skipped in a copy of the sources that lacks the history.
// REQUIRES: native, first-release
// RUN: rm -rf %t && mkdir %t && cd %t
// RUN: git -C %root archive 83dbd84 runtime/include | tar -x
// DEFINE: %{part} = -std=c++20 -O2 -I%root/test/support -c %s
// RUN: clang++ %{part} -DMAKE=released -Iruntime/include -o released.o
// RUN: g++ %{part} -DMAKE=by_gcc -I%build/include -o gcc.o
// RUN: %cxx %{part} -DMAKE=compact -fweft-compact -Rpass=weft -o compact.o 2>&1 \
// RUN:   | grep 'fiber is compact'
// RUN: %cxx -O2 %s released.o gcc.o compact.o && ./a.out

#include "check.hpp"

struct ring {
  static constexpr int size = 7, laps = 4;
  // The last is for main().
  fiber_context slots[size + 1];
  int current = size;
  long sum = 0;
};

fiber_context released(ring&), by_gcc(ring&), compact(ring&);

// Whoever is resumed stores the handle of the one before.
[[gnu::always_inline]] static inline void pass_on(ring& all) {
  const int self = all.current;
  all.current = (self + 1) % (ring::size + 1);
  fiber_context before = std::move(all.slots[all.current]).resume();
  CHECK(!before || before.can_resume());
  all.slots[(self + ring::size) % (ring::size + 1)] = std::move(before);
}

#ifdef MAKE

fiber_context MAKE(ring& all) {
  return fiber_context([&all](fiber_context&& before) {
    const int self = all.current;
    all.slots[(self + ring::size) % (ring::size + 1)] = std::move(before);
    for (int lap = 0; lap != ring::laps; ++lap) {
      all.sum += test::opaque(self) * lap;
      pass_on(all);
    }
    return std::move(all.slots[++all.current]);
  });
}

#else

int main() {
  ring all;
  int next = 0;
  for (const auto make :
       {compact, released, compact, by_gcc, compact, compact, released})
    all.slots[next++] = make(all);
  for (int lap = 0; lap != ring::laps + 1; ++lap)
    pass_on(all);
  CHECK(all.sum == 21L * 6);
}

#endif
