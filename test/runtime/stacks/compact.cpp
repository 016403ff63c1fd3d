// A compact fiber does what any other does, wherever it waits.
// RUN: %matrix basic,compilers,sanitizers,links %s

#include "hostile_peer.hpp"

#include <weft/await.hpp>
#include <weft/generator.hpp>
#include <weft/stack.hpp>

namespace {

template <class F> fiber_context make(F entry) {
  return weft::make_fiber(weft::compact, std::move(entry));
}

[[gnu::noinline]] long use_stack(long kib) {
  volatile char frame[1024];
  frame[kib] = 1;
  return kib == 0 ? 0 : use_stack(kib - 1) + frame[kib];
}

[[gnu::noinline]] void wait_out_of_sight(fiber_context& caller, int mark) {
  const volatile int local = mark;
  test::resume(caller);
  CHECK(local == mark);
}

// Each takes the stack that another has just given back, unless that keeps it.
void take_turns() {
  fiber_context all[5];
  int made = 0, ended = 0;
  for (fiber_context& each : all)
    each = make([&ended, id = made++](fiber_context&& caller) {
      int local[3] = {id, id + 1, id + 2};
      const int* const address = test::opaque(+local);
      for (int turn = 0; turn != 6; ++turn) {
        const double kept = test::opaque(id * 0.5);
        if ((turn + id) % 3 == 0) {
          wait_out_of_sight(caller, id);
        } else if ((turn + id) % 3 == 1) {
          test::resume(caller);
        } else {
          try {
            throw test::opaque(id);
          } catch (const int& thrown) {
            test::resume(caller);
            CHECK(thrown == id && std::current_exception());
          }
        }
        CHECK(!std::current_exception() && use_stack(100) == 100);
        CHECK(kept == id * 0.5 && address == test::opaque(+local) &&
              address[turn % 3] == id + turn % 3);
      }
      ++ended;
      return std::move(caller);
    });
  while (ended != made)
    for (fiber_context& each : all) {
      CHECK(each.can_resume() && !std::current_exception());
      test::resume(each);
    }
}

// The runtime's C++ calls each of these steps but the first.
void spoil_registers_in_handler() {
  int turns = 0;
  fiber_context other = make([&](fiber_context&& caller) {
    try {
      throw test::opaque(0);
    } catch (int) {
      for (; turns != 3; ++turns) {
        test::spoil_saved_registers();
        test::resume(caller);
      }
    }
    return std::move(caller);
  });
  while (other)
    test::resume(other);
  CHECK(turns == 3);
}

// The two values are set before any switch, and wait at different ones.
void keep_either(bool is_first) {
  fiber_context other = make([is_first](fiber_context&& caller) {
    const long first = test::opaque(1L), second = test::opaque(2L);
    if (test::opaque(is_first)) {
      test::resume(caller);
      CHECK(first == 1);
    } else {
      use_stack(1);
      test::resume(caller);
      CHECK(second == 2);
    }
    return std::move(caller);
  });
  CHECK(!std::move(other).resume().resume());
}

void inject() {
  int events = 0;
  fiber_context other = make([&](fiber_context&& caller) {
    CHECK(events++ == 1);
    try {
      test::resume(caller);
    } catch (fiber_context& thrown) {
      caller = std::move(thrown);
      ++events;
    }
    return std::move(caller);
  });
  other = std::move(other).resume_with([&](fiber_context&& from) {
    CHECK(events++ == 0 && use_stack(100) == 100);
    return std::move(from);
  });
  other = std::move(other).resume_with(
      [](fiber_context&& from) -> fiber_context { throw std::move(from); });
  CHECK(!other && events == 3);
}

void generators() {
  using numbers = weft::generator<int>;
  numbers inner(std::allocator_arg, weft::compact, [](auto& yield) {
    const test::counted destroyed;
    for (int n = 0;; ++n)
      yield(n);
  });
  numbers outer(std::allocator_arg, weft::compact,
                [source = std::move(inner)](auto& yield) mutable {
                  for (const int n : source)
                    yield(n * n);
                });
  int sum = 0;
  for (const int n : outer) {
    sum += n;
    if (sum > 20)
      break;
  }
  CHECK(sum == 30 && test::counted::alive == 1);
}

struct detached {
  struct promise_type {
    static detached get_return_object() { return {}; }
    static std::suspend_never initial_suspend() { return {}; }
    static std::suspend_never final_suspend() noexcept { return {}; }
    static void return_void() {}
    static void unhandled_exception() { CHECK(false); }
  };
};

struct park : std::suspend_always {
  std::coroutine_handle<>* parked;
  void await_suspend(std::coroutine_handle<> waiter) const { *parked = waiter; }
};

detached await_twice(std::coroutine_handle<>& parked, int id, int& result) {
  weft::on_fiber work(std::allocator_arg, weft::compact, [&parked, id] {
    const int local = test::opaque(id);
    weft::await(park{{}, &parked});
    weft::await(park{{}, &parked});
    return local + 10;
  });
  result = co_await work;
}

void coroutines() {
  std::coroutine_handle<> parked[2];
  int results[2] = {};
  for (const int id : {0, 1})
    await_twice(parked[id], id, results[id]);
  for (const int id : {0, 1, 1, 0})
    parked[id].resume();
  CHECK(results[0] == 10 && results[1] == 11);
}

} // namespace

int main() {
  take_turns();
  spoil_registers_in_handler();
  keep_either(true);
  keep_either(false);
  inject();
  generators();
  coroutines();
  CHECK(test::counted::alive == 0);
}
