// A fiber that comes straight back suspends nobody, unless its own code does.
// Notes end at the public function.
// RUN: %cxx -fsyntax-only %s -Xclang -verify
// Wrong on purpose.

#include <deque>
#include <memory>
#include <mutex>
#include <vector>
#include <weft/await.hpp>
#include <weft/continuation.hpp>
#include <weft/execution_context.hpp>
#include <weft/fiber.hpp>
#include <weft/generator.hpp>

[[weft::can_suspend]] int read(); // expected-note 3 {{is declared to be able}}
std::mutex mutex;

weft::generator<int> numbers() {
  return weft::generator<int>([](auto& yield) { yield(1); });
}

weft::generator<int> lines() {
  return weft::generator<int>([](auto& yield) {
    yield(read()); // expected-note 3 {{calls 'read' here}}
  });
}

struct client {
  weft::generator<int> parser;
  weft::continuation rest;
  weft::execution_context context;
  weft::fiber<> typed;
};

[[weft::no_suspend]] int sum(weft::generator<int>& given) {
  int total = 0;
  for (int n : numbers() | std::views::take(2))
    total += n;
  for (int n : given)
    total += n;
  return total;
}

void correct(std::vector<std::unique_ptr<client>>& all, std::deque<client>& queue) {
  std::lock_guard guard(mutex);
  all.push_back(std::make_unique<client>(std::move(queue.front())));
  queue.erase(queue.begin());
  all.clear();
  weft::generator<int> doubled([](auto& yield) {
    for (int n : numbers())
      yield(2 * n);
  });
  for (int n : doubled)
    (void)n;
  auto unread = lines();
  auto moved = std::move(unread);
}

void reads() {
  std::lock_guard guard(mutex); // expected-note 3 {{the mutex is locked here}}
  auto input = lines();
  auto at = input.begin(); // expected-warning {{can suspend while 'guard' holds}}
  ++at;                    // expected-warning {{can suspend while 'guard' holds}}
  for (int n : lines() | std::views::take(2)) // expected-warning {{can suspend while}}
    (void)n;
}

void yields(weft::continuation& rest) {
  weft::generator<int> locked([&](auto& yield) {
    std::lock_guard guard(mutex); // expected-note 3 {{the mutex is locked here}}
    yield(1);      // expected-warning {{can suspend while}} expected-note {{switches fibers}}
    rest.resume(); // expected-warning {{can suspend while}} expected-note {{switches fibers}}
    weft::await(std::suspend_always()); // expected-warning {{can suspend while}} expected-note {{switches fibers}}
  });
}
