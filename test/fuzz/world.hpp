// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the random programs share: a few fibers, and a hash of all that they do.

#ifndef WEFT_TEST_FUZZ_WORLD_HPP
#define WEFT_TEST_FUZZ_WORLD_HPP

#include <cstdarg>
#include <cstdio>
#include <exception>
#include <fiber_context>

using u64 = unsigned long;
using lanes [[gnu::vector_size(16)]] = unsigned;

template <class T> inline u64 fold(T value) { return static_cast<u64>(value); }
inline u64 fold(lanes v) { return v[0] + 3UL * v[1] + 5UL * v[2] + 7UL * v[3]; }
inline lanes spread(u64 x) { return lanes{1, 2, 3, 4} * unsigned(x); }

template <class T> inline T make(u64 x) { return static_cast<T>(x % 1000); }
template <> inline lanes make(u64 x) { return spread(x); }

template <class T> inline T* hide(T* pointer) {
  asm volatile("" : "+r"(pointer) : : "memory");
  return pointer;
}

inline void report(int seed, u64 hash) {
  std::printf("%d: %lx\n", seed, hash);
  std::fflush(stdout);
}

class world {
  using fiber = std::fiber_context;
  static constexpr int size = 5; // Slot 0 is the main fiber's.

public:
  explicit world(u64 seed) : hash(seed) {}

  void mix(u64 value) { hash = (hash ^ value) * 0x100000001b3 + (hash >> 29); }
  bool spend() { return fuel_-- > 0; }

  [[gnu::noinline]] static u64 exception_state() {
    return 2 * std::uncaught_exceptions() + bool(std::current_exception());
  }

  template <class F> void spawn(F body) {
    fibers_[++spawned_] = fiber([this, body](fiber&& from) {
      arrive(std::move(from));
      try {
        mix(body());
      } catch (const u64 thrown) {
        mix(~thrown);
      }
      return std::move(leave(0));
    });
  }

  u64 run() {
    for (int i = 1; i != size; ++i)
      while (fibers_[i])
        arrive(std::move(leave(i)).resume());
    return hash;
  }

  // Three ways to switch: plainly, with an injected function that can run
  // early, and with one that cannot, and that may throw.
  [[gnu::always_inline]] void pass(u64 choice) {
    arrive(std::move(choose(choice)).resume());
  }

  [[gnu::always_inline]] void park(u64 choice) {
    fiber& next = choose(choice);
    arrive(std::move(next).resume_with([this, choice](fiber&& from) {
      fibers_[previous_] = std::move(from);
      hash += choice;
      return fiber();
    }));
  }

  [[gnu::always_inline]] void noisy(u64 choice) {
    fiber& next = choose(choice);
    arrive(std::move(next).resume_with([this, choice](fiber&& from) {
      mix(exception_state());
      if (choice % 5 != 0 || !may_throw_[current_])
        return std::move(from);
      arrive(std::move(from));
      throw u64{choice};
    }));
  }

  u64 hash;

private:
  friend struct witness;

  fiber& leave(int next) {
    previous_ = std::exchange(current_, next);
    return fibers_[next];
  }

  // The main fiber is always there to be chosen.
  [[gnu::noinline]] fiber& choose(u64 choice) {
    mix(choice);
    may_throw_[current_] = !in_destructor_[current_];
    const int next = static_cast<int>(hash % size);
    return leave(fibers_[next] ? next : 0);
  }

  void arrive(fiber&& from) {
    if (from)
      fibers_[previous_] = std::move(from);
  }

  fiber fibers_[size];
  bool may_throw_[size] = {};
  bool in_destructor_[size] = {};
  int spawned_ = 0;
  int current_ = 0;
  int previous_ = 0;
  int fuel_ = 200;
};

// Switches from its destructor, perhaps during unwinding.
struct witness {
  world& w;
  u64 value;

  ~witness() {
    w.in_destructor_[w.current_] = true;
    if (value % 2 == 0)
      w.pass(value);
    w.in_destructor_[w.current_] = false;
    w.mix(value + world::exception_state());
  }
};

#endif // WEFT_TEST_FUZZ_WORLD_HPP
