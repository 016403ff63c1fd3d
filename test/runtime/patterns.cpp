// The ways of using fibers that P0876R14's examples show.
// RUN: %matrix basic,compilers %s

#include "check.hpp"

#include <algorithm>
#include <vector>

static void data_passes_through_captures() {
  int shared = 1;
  fiber_context f([&](fiber_context&& caller) {
    for (const int expected : {1, 3, -1}) {
      CHECK(shared++ == expected);
      test::resume(caller);
    }
    return std::move(caller);
  });
  test::resume(f);
  CHECK(shared++ == 2);
  test::resume(f);
  f = std::move(f).resume_with([&](fiber_context&& caller) {
    CHECK(std::exchange(shared, -1) == 4);
    return std::move(caller);
  });
  CHECK(shared == 0 && std::move(f).resume().empty());
}

// Each member of a ring receives its predecessor, not the one it resumed.
static void ring_with_known_order() {
  constexpr int size = 3;
  fiber_context home;
  fiber_context ring[size];
  std::string log;
  for (int self = 0; self != size; ++self)
    ring[self] = fiber_context([&, self](fiber_context&& first) {
      fiber_context& previous = ring[(self + size - 1) % size];
      fiber_context& next = ring[(self + 1) % size];
      (self == 0 ? home : previous) = std::move(first);
      for (int lap = 0; lap != 3; ++lap) {
        log += static_cast<char>('a' + self);
        previous = std::move(next).resume();
      }
      return std::move(self == size - 1 ? home : next);
    });
  CHECK(std::move(ring[0]).resume().empty());
  CHECK(log == "abcabcabc");
}

// With injection, a fiber need not know who resumes it.
struct strand {
  fiber_context handle;

  void switch_to(strand& next) {
    std::move(next.handle).resume_with([this](fiber_context&& self) {
      handle = std::move(self);
      return fiber_context();
    });
  }
};

static void strands_in_any_order() {
  const std::string route = "abcacbba";
  std::string log;
  strand home;
  strand all[3];
  auto visit = [&](strand& self) {
    strand& next =
        log.size() == route.size() ? home : all[route[log.size()] - 'a'];
    if (&next != &self)
      self.switch_to(next);
  };
  bool done = false;
  for (strand& self : all)
    self.handle = fiber_context([&](fiber_context&&) {
      while (!done) {
        CHECK(self.handle.empty());
        log += static_cast<char>('a' + (&self - all));
        visit(self);
      }
      return std::move(home.handle);
    });
  visit(home);
  CHECK(log == route);
  done = true;
  for (strand& each : all)
    home.switch_to(each);
}

// Ends when asked to, as every fiber must.
static void generator_feeds_an_algorithm() {
  static bool stop = false;
  int value = 0;
  fiber_context source([&](fiber_context&& consumer) {
    const test::counted local;
    for (int next = 1; !stop;) {
      test::resume(consumer);
      value = std::exchange(next, value + next);
    }
    return std::move(consumer);
  });
  std::vector<int> numbers(10);
  fiber_context([&](fiber_context&& caller) {
    std::ranges::generate(numbers, [&] {
      test::resume(source);
      return value;
    });
    return std::move(caller);
  }).resume();
  CHECK(numbers == std::vector{0, 1, 1, 2, 3, 5, 8, 13, 21, 34});

  stop = true;
  while (source)
    test::resume(source);
  CHECK(test::counted::alive == 0);
}

int main() {
  data_passes_through_captures();
  ring_with_known_order();
  strands_in_any_order();
  generator_feeds_an_algorithm();
}
