// The rounding mode is per thread, or per fiber under -fweft-fenv.
// RUN: %matrix frames,compilers -frounding-math %s
// RUN: %matrix frames -frounding-math -fweft-fenv %s
// RUN: %matrix compact -frounding-math -fweft-fenv %s
// RUN: %matrix compilers -frounding-math -DWEFT_FENV=1 %s

#include "check.hpp"

#include <cfenv>

// Asks the arithmetic units, which may each have a control word.
template <class Float> [[gnu::noinline]] static bool rounds_up() {
  const Float one = test::opaque(Float(1));
  return test::opaque(one + test::opaque(Float(1e-60))) > one;
}

static void expect(int mode) {
  CHECK(std::fegetround() == mode);
  CHECK(rounds_up<double>() == (mode == FE_UPWARD));
  CHECK(rounds_up<long double>() == (mode == FE_UPWARD));
}

static void play() {
  std::fesetround(FE_DOWNWARD);
  fiber_context f([](fiber_context&& caller) {
    expect(FE_DOWNWARD);
    std::fesetround(FE_UPWARD);
    test::resume(caller);
    expect(WEFT_FENV ? FE_UPWARD : FE_TOWARDZERO);
    return std::move(caller);
  });
  test::resume(f);
  expect(WEFT_FENV ? FE_DOWNWARD : FE_UPWARD);
  std::fesetround(FE_TOWARDZERO);
  f = std::move(f).resume_with([](fiber_context&& caller) {
    expect(WEFT_FENV ? FE_UPWARD : FE_TOWARDZERO);
    return std::move(caller);
  });
  expect(FE_TOWARDZERO);
}

int main() {
  play();
  // Again, on the path that parks an exception.
  try {
    throw 1;
  } catch (int) {
    play();
  }
}
