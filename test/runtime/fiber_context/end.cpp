// [fibercontext.mem] and [fibercontext.implicit]: how a fiber ends.
// RUN: %matrix basic,compilers,compact,elided %s

#include "check.hpp"

alignas(16) static std::byte memory[64 * 1024];
static std::string events;
static char thrower;

static void happen(char event) {
  const auto* here = static_cast<std::byte*>(__builtin_frame_address(0));
  CHECK(here < memory || here > std::end(memory));
  events += event;
  if (event == thrower)
    throw char{event};
}

// Only the fiber's copy reports.
template <char Destroyed> struct part {
  bool is_copy = false;
  part() = default;
  part(const part&) : is_copy(true) {}
  ~part() noexcept(false) {
    if (is_copy)
      happen(Destroyed);
  }
  fiber_context operator()(fiber_context&& f) const { return std::move(f); }
  void operator()(std::span<std::byte>) const { happen('d'); }
};

static void successor_cleans_up_in_order_even_if_a_step_throws() {
  for (const char step : {'\0', 'E', 'd', 'D'}) {
    events.clear();
    thrower = step;
    fiber_context f(part<'E'>(), memory, part<'D'>());
    CHECK(test::throws<char>([&] { test::resume(f); }) == (step != '\0'));
    CHECK(events == "EdD" && f.empty());
  }
}

static void may_end_into_a_fiber_that_has_not_started() {
  fiber_context home;
  fiber_context second([&](fiber_context&& previous) {
    CHECK(previous.empty() && test::counted::alive == 0);
    return std::move(home);
  });
  fiber_context first([&, c = test::counted()](fiber_context&& caller) {
    home = std::move(caller);
    return std::move(second);
  });
  CHECK(std::move(first).resume().empty());
}

template <class F> static bool is_fatal(F entry, const char* words) {
  return test::terminates(
      [&] {
        try {
          fiber_context(entry).resume();
        } catch (...) { // NOLINT(*-empty-catch): must not be reached.
        }
      },
      words);
}

int main() {
  successor_cleans_up_in_order_even_if_a_step_throws();
  may_end_into_a_fiber_that_has_not_started();

  static fiber_context kept;
  CHECK(is_fatal(
      [](fiber_context&& caller) -> fiber_context {
        kept = std::move(caller);
        throw 1;
      },
      ""));
  CHECK(is_fatal(
      [](fiber_context&& caller) {
        kept = std::move(caller);
        return fiber_context();
      },
      "returned an empty fiber_context"));
}
