// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the random programs share: a few fibers, and a hash of all that they do.

#ifndef WEFT_TEST_FUZZ_WORLD_HPP
#define WEFT_TEST_FUZZ_WORLD_HPP

#include "gauge.hpp"
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <fiber_context>

// Puts a switch into the generated function. The reference gains nothing by
// that, and compiles much faster without.
#ifdef __clang__
#define IN_CALLER [[gnu::always_inline]]
#else
#define IN_CALLER
#endif

#if __has_cpp_attribute(weft::usually_suspends)
#define USUALLY_SUSPENDS [[weft::usually_suspends]]
#else
#define USUALLY_SUSPENDS
#endif

using fiber = std::fiber_context;

struct outcome {
  u64 hash;
  u64 depth;
};

inline void require(bool condition, const char* complaint) {
  if (condition)
    return;
  std::fprintf(stderr, "%s\n", complaint);
  std::_Exit(1);
}

// Without it, programs have their handlers but throw nothing.
[[gnu::visibility("default")]] extern const bool can_unwind;

class world {
public:
  explicit world(u64 seed) : hash(seed) {}

  void mix(u64 value) { hash = (hash ^ value) * 0x100000001b3 + (hash >> 29); }
  bool spend() { return fuel_-- > 0; }
  bool descend() { return levels_-- > 0; }

  // Like mix(), but steers nothing. A build that gets such a value wrong still
  // takes the same path, so its need for stack can be compared.
  void observe(u64 value) { observed_ = observed_ * 0x100000001b3 + value; }

  [[gnu::noinline]] static u64 exception_state() {
    return 2 * std::uncaught_exceptions() + bool(std::current_exception());
  }

  [[gnu::noinline]] u64* touch(u64* local) {
    gauge.note();
    return hide(local);
  }

  u64 thrown(u64 value) {
    gauge.note_throw();
    return value;
  }

  // Gives `body` a fiber entry of its own, into which it can be inlined.
  template <class F> void spawn_inlined(F body) {
    fibers[++spawned_] = fiber(entry(body));
  }

  [[gnu::noinline]] void spawn(u64 (*body)(world&)) {
    const std::span<std::byte> stack = stacks[++spawned_];
    fibers[spawned_] =
        stack.empty() ? fiber(entry(body))
                      : fiber(entry(body), stack, [](std::span<std::byte>) {});
  }

  // Runs fibers until one chooses the main fiber. False if all have ended.
  bool step() {
    for (int slot = 1; slot != slots; ++slot)
      if (fibers[slot]) {
        arrive(std::move(leave(slot)).resume());
        return true;
      }
    return false;
  }

  [[gnu::noinline]] void run() {
    while (step()) {
    }
  }

  outcome result() const { return {hash ^ observed_, gauge.deepest()}; }

  // Three ways to switch: plainly, with an injected function that can run
  // early, and with one that cannot, and that may throw.
  IN_CALLER void pass(u64 choice) {
    arrive(std::move(choose(choice)).resume());
  }

  IN_CALLER void park(u64 choice) {
    inject(choice, [this, choice] { hash += choice; });
  }

  IN_CALLER void noisy(u64 choice) {
    fiber& next = choose(choice);
    arrive(std::move(next).resume_with([this, choice](fiber&& from) {
      mix(exception_state());
      if (choice % 5 != 0 || !is_interruptible() || !can_unwind)
        return std::move(from);
      arrive(std::move(from));
      throw thrown(choice);
    }));
  }

  // Like pass(), but nothing is thrown at the caller.
  IN_CALLER void pass_quietly(u64 choice) {
    is_quiet_[current_] = true;
    pass(choice);
    is_quiet_[current_] = false;
  }

  template <class F> IN_CALLER void inject(u64 choice, F action) {
    fiber& next = choose(choice);
    arrive(std::move(next).resume_with([this, action](fiber&& from) {
      fibers[previous_] = std::move(from);
      action();
      return fiber();
    }));
  }

  // Whether an injected function may throw or switch on the current fiber.
  bool is_interruptible() const { return is_interruptible_[current_]; }

  // The main fiber is always there to be chosen.
  [[gnu::noinline]] fiber& choose(u64 choice) {
    gauge.note();
    mix(choice);
    is_interruptible_[current_] = !is_quiet_[current_];
    const int next = static_cast<int>(hash % slots);
    return leave(fibers[next] ? next : 0);
  }

  void arrive(fiber&& from) {
    if (from)
      fibers[previous_] = std::move(from);
  }

  u64 hash;
  stack_gauge gauge;
  fiber fibers[slots];
  std::span<std::byte> stacks[slots]; // Empty for a default stack.

private:
  template <class F> struct fiber_entry {
    world& w;
    F body;

    fiber operator()(fiber&& from) {
      w.gauge.set_top(w.current_, this);
      w.arrive(std::move(from));
      try {
        w.mix(body(w));
      } catch (const u64 thrown) {
        w.mix(~thrown);
      }
      return std::move(w.leave(0));
    }
  };

  template <class F> fiber_entry<F> entry(F body) { return {*this, body}; }

  fiber& leave(int next) {
    previous_ = std::exchange(current_, next);
    return fibers[next];
  }

  u64 observed_ = 0;
  bool is_interruptible_[slots] = {};
  bool is_quiet_[slots] = {};
  int spawned_ = 0;
  int current_ = 0;
  int previous_ = 0;
  int fuel_ = 200;
  int levels_ = 64;
};

// Switches from its destructor, perhaps during unwinding.
struct witness {
  world& w;
  u64 value;

  ~witness() {
    if (value % 2 == 0)
      w.pass_quietly(value);
    w.mix(value + world::exception_state());
  }
};

// Spawns a program's fibers, and runs them to their ends.
using program = void (*)(world&);

[[gnu::noinline]] inline outcome run_once(u64 seed, program start) {
  world w(seed);
  start(w);
  return w.result();
}

#endif // WEFT_TEST_FUZZ_WORLD_HPP
