// RUN: %matrix basic,compilers,sanitizers,compact,elided %s

#include "check.hpp"

#include <weft/continuation.hpp>

using weft::callcc;
using weft::continuation;

static_assert(sizeof(continuation) == 2 * sizeof(void*));
static_assert(!std::is_copy_constructible_v<continuation>);

static continuation hold_one(continuation&& caller) {
  const test::counted local;
  for (;;)
    caller = caller.resume();
}

static void passes_data() {
  continuation c = callcc(
      [](continuation&& caller) {
        auto [n, text] = caller.get_data<int, std::string>();
        caller = caller.resume(std::make_unique<int>(n + 1));
        CHECK(!caller.data_available() && text == "x");
        return std::move(caller);
      },
      1, std::string("x"));
  CHECK(c.data_available() && *c.get_data<std::unique_ptr<int>>() == 2);
  const continuation ended = c.resume();
  CHECK(!c && !ended && !ended.data_available());
}

static void injects() {
  std::string log;
  continuation c =
      callcc(std::allocator_arg, weft::protected_fixedsize(),
             [&](continuation&& caller) {
               caller = caller.resume();
               CHECK(!caller.data_available() && log == "a");
               caller = caller.resume();
               CHECK(caller.get_data<int>() == 6);
               caller = caller.resume();
               CHECK(caller.get_data<int, char>() == std::tuple(1, 'z'));
               continuation thrower;
               try {
                 caller.resume();
               } catch (continuation* from) { // NOLINT(*-catch-by-reference)
                 thrower = std::move(*from);
               }
               return thrower;
             });
  c = c.resume_with([&](continuation&&) { return log += 'a'; });
  c = c.resume_with(
      [](continuation&& from) { return 2 * from.get_data<int>(); }, 3);
  c = c.resume_with([](continuation&&) { return std::tuple(1, 'z'); }, 0, 'y');
  continuation kept;
  CHECK(!c.resume_with(
      [&](continuation&& from) { throw &(kept = std::move(from)); }));
}

static void an_injection_outlives_its_faults() {
  struct stubborn {
    stubborn() = default;
    stubborn(const stubborn&) = default;
    stubborn& operator=(const stubborn&) {
      throw 1;
    } // NOLINT(*-self-assignment)
  };
  continuation c = callcc(hold_one);
  CHECK(test::throws<int>([&] {
    c.resume_with([](continuation&&) { return stubborn(); }, stubborn());
  }));
  CHECK(c && c.resume());

  // The function drops its sender, in whose frame the arguments lie.
  CHECK(!callcc([](continuation&& home) {
           return home.resume_with(
               [](continuation&& sender) { return sender = {}, 1; }, 0);
         }).data_available());
}

static void unwinds_in_four_ways() {
  callcc(hold_one);
  CHECK(test::counted::alive == 0);
  continuation c = callcc(hold_one);
  CHECK(test::counted::alive == 1);
  c = continuation();
  CHECK(!callcc(hold_one).resume_with(weft::unwind_context));
  CHECK(!callcc([](continuation&& caller) -> continuation {
    const test::counted local;
    weft::unwind_context(std::move(caller));
  }));
  CHECK(test::counted::alive == 0);
}

static void compares_and_swaps() {
  continuation a = callcc(hold_one);
  continuation b = callcc(hold_one);
  continuation none;
  CHECK(a != b && (a < b) == (b > a) && (a <= b) != (a >= b) &&
        none == continuation());
  swap(a, none);
  CHECK(!a && none);
}

int main() {
  passes_data();
  injects();
  an_injection_outlives_its_faults();
  unwinds_in_four_ways();
  compares_and_swaps();

  CHECK(test::terminates([] {
    callcc([](continuation&& caller) -> continuation {
      static const continuation kept = std::move(caller);
      throw 1;
    });
  }));
  if (WEFT_CHECKS) {
    auto wants_long = [](continuation&& c) {
      return c.get_data<long>(), std::move(c);
    };
    CHECK(test::terminates([&] { callcc(wants_long, 1); }, "other types"));
    CHECK(test::terminates([&] { callcc(wants_long); }, "no data"));
  }
  CHECK(test::terminates([] { continuation().resume(); },
                         "cannot resume an empty"));
}
