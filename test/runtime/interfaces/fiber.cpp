// RUN: %matrix basic,compilers,sanitizers,compact,elided %s

#include "check.hpp"

#include <weft/fiber.hpp>

using fiber = weft::fiber<int, std::string>;
using state = weft::fiber_state;

template <class F> static bool is_refused(F f) {
  return test::throws<weft::fiber_error>(f);
}

static void values_and_states() {
  const fiber f([](const fiber& self, int first) {
    CHECK(self.state() == state::active);
    CHECK(is_refused([&] { self.resume(); }) &&
          is_refused([&] { self.release(); }));
    return std::to_string(first + self.suspend("paused"));
  });
  CHECK(f.state() == state::suspended);
  CHECK(is_refused([&] { f.suspend(); }) && is_refused([&] { f.retire(); }));
  CHECK(f.resume(1) == "paused" && f.resume(2) == "3");
  CHECK(f.state() == state::moribund);
  CHECK(is_refused([&] { f.resume(); }) && is_refused([&] { f.release(); }));
}

// The inner fiber runs `action` on the outer one.
template <class F>
static fiber nest(F action, std::optional<weft::fiber<>>& inner) {
  return fiber([=, &inner](const fiber& outer, int) {
    const test::counted outer_local;
    inner.emplace([&](const weft::fiber<>&, std::monostate none) {
      const test::counted inner_local;
      CHECK(outer.state() == state::inuse);
      action(outer);
      return none;
    });
    inner->resume();
    return "done";
  });
}

static void ancestors_take_their_descendants_along() {
  std::optional<weft::fiber<>> inner;
  auto pause = [](const fiber& outer) { CHECK(outer.suspend("deep") == 4); };

  fiber f = nest(pause, inner);
  CHECK(f.resume() == "deep" && inner.value().state() == state::inuse);
  CHECK(is_refused([&] { inner->resume(); }) &&
        is_refused([&] { inner->suspend(); }));
  CHECK(f.resume(4) == "done");

  f = nest(pause, inner);
  f.resume();
  f.release();
  CHECK(inner.value().state() == state::moribund && test::counted::alive == 0);

  f = nest([](const fiber& outer) { outer.retire("early"); }, inner);
  CHECK(f.resume() == "early" && f.state() == state::moribund);
  CHECK(inner.value().state() == state::moribund && test::counted::alive == 0);

  f = nest([](const fiber&) { throw 1; }, inner);
  CHECK(test::throws<int>([&] { f.resume(); }) && f.state() == state::moribund);

  // The last reference releases, whether or not the fiber has started.
  nest(pause, inner).resume();
  nest(pause, inner);
  CHECK(test::counted::alive == 0);
}

static void a_descendant_comes_along_only_once() {
  const fiber f([](const fiber& outer, int) {
    weft::fiber<>([&](const weft::fiber<>&, std::monostate none) {
      outer.suspend("deep");
      return none;
    }).resume();
    outer.suspend("alone");
    CHECK(outer.state() == state::active);
    return "done";
  });
  CHECK(f.resume() == "deep" && f.resume() == "alone" && f.resume() == "done");
}

static void switchto_hands_over_the_parent() {
  using other_kind = weft::fiber<char, std::string>;
  const other_kind second(std::allocator_arg, weft::fixedsize(),
                          [](const other_kind& self, char c) {
                            return std::string(1, self.suspend({c}));
                          });
  const fiber first([&](const fiber& self, int) {
    CHECK(is_refused([&] { self.switchto(self); }));
    const int sent = self.switchto(second, 'a');
    self.switchto(second, static_cast<char>(sent));
    return "first";
  });
  CHECK(first.resume() == "a" && first.state() == state::suspended);
  CHECK(first.resume('b') == "b" && second.state() == state::moribund);
  CHECK(first.resume() == "first");
}

static void an_unwinding_fiber_stays_put() {
  struct leaver {
    const fiber &self, &other;
    int& refusals;
    ~leaver() {
      refusals += is_refused([&] { self.suspend(); }) +
                  is_refused([&] { self.switchto(other); }) +
                  is_refused([&] { self.retire("again"); });
    }
  };
  int refusals = 0;
  const fiber other([](const fiber&, int) { return "other"; });
  auto body = [&](const fiber& self, int retires) {
    const leaver local{self, other, refusals};
    if (retires)
      self.retire("retired");
    self.suspend();
    return "returned";
  };
  CHECK(fiber(body).resume(1) == "retired" && refusals == 3);
  fiber(body).resume(0);
  CHECK(refusals == 6 && other.resume() == "other");
}

static void the_first_value_stays_with_the_resumer() {
  using echo = weft::fiber<std::string, std::string_view>;
  const echo f([](const echo&, const std::string& first) {
    return std::string_view(first);
  });
  CHECK(f.resume(std::string(50, 'x')) == std::string(50, 'x'));
}

int main() {
  the_first_value_stays_with_the_resumer();
  values_and_states();
  ancestors_take_their_descendants_along();
  a_descendant_comes_along_only_once();
  switchto_hands_over_the_parent();
  an_unwinding_fiber_stays_put();
}
