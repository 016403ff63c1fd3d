// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The program that is built with each option. Two fibers take the same steps
// with different values, one switch apart. It prints each step, so that two
// failures can be told apart.

#include <pthread.h>
#include <unistd.h>

#ifdef STAND_IN
#include "stand_in.hpp"
#elif WEFT_MIGRATE
#include <weft/migrate.hpp>
using std::fiber_context;
using weft::disown;
#else
#include <fiber_context>
using std::fiber_context;
#endif

#ifndef CONVENTION
#define CONVENTION
#endif

#define RESUME(f) (f = std::move(f).resume())
#define SAY(text) (void)!write(1, text "\n", sizeof(text))
#define CHECK(...)                                                             \
  ((__VA_ARGS__) ? void() : (SAY("failed: " #__VA_ARGS__), _exit(1)))

using lanes = int __attribute__((vector_size(16)));

// Volatile, so that a copy has to be kept and cannot be loaded again.
struct side {
  fiber_context other;
  volatile char mark;
  volatile int rounds;
  volatile long integers[12];
  volatile double floats[10];
  volatile lanes vectors[6];
};

// Not static, so that it is reached as another file's would be.
thread_local int thread_mark;

static int injected;
static void* volatile escaped;

// Each level of the recursion holds its values while `action` runs.
template <int N, class F>
[[gnu::always_inline]] static inline long holding(side& s, F action) {
  if constexpr (N == 0) {
    action();
    return 0;
  } else {
    const long integers[] = {s.integers[N - 1], s.integers[N + 5]};
    const double floats[] = {s.floats[N - 1], s.floats[N + 3]};
    const lanes vector = s.vectors[N - 1];
    const long wrong = holding<N - 1>(s, action);
    const lanes change = vector ^ s.vectors[N - 1];
    return wrong | (integers[0] ^ s.integers[N - 1]) |
           (integers[1] ^ s.integers[N + 5]) | (floats[0] != s.floats[N - 1]) |
           (floats[1] != s.floats[N + 3]) | __builtin_reduce_or(change);
  }
}

[[gnu::noinline]] static void fill(char* buffer, int size, char mark) {
  escaped = buffer;
  __builtin_memset(buffer, mark, size);
}

[[gnu::noinline]] static bool holds(const char* buffer, int size, char mark) {
  for (const volatile char* p = buffer; p != buffer + size; ++p)
    if (*p != mark)
      return false;
  return true;
}

// Gets the private convention, and is entered by a jump.
[[gnu::noinline]] CONVENTION static long helper(side& s, long value) {
  RESUME(s.other);
  return value + 1;
}

// Called through a pointer, so that it has to honour its convention.
[[gnu::noinline]] CONVENTION void exported(side& s) {
  RESUME(s.other);
  helper(s, 0);
}
static decltype(&exported) volatile exported_pointer = exported;

// Without the convention: stock Clang miscompiles a preserve_all function that
// uses every register on AArch64, which would hide a fault of Weft's.
[[gnu::noinline]] static void registers(side& s) {
  const long wrong = holding<6>(s, [&]() __attribute__((always_inline)) {
    for (int i = 0; i < s.rounds; ++i)
      RESUME(s.other);
    CHECK(helper(s, s.mark) == s.mark + 1);
  });
  CHECK(wrong == 0);
}

[[gnu::noinline]] static void saved_registers(side& s) {
  const long wrong = holding<6>(
      s, [&]() __attribute__((always_inline)) { exported_pointer(s); });
  CHECK(wrong == 0);
}

// Stock Clang miscompiles odd_frame under riscv_vector_cc.
#ifdef __riscv_vector
#define FRAME_CONVENTION
#else
#define FRAME_CONVENTION CONVENTION
#endif

template <bool Switches>
[[gnu::noinline]] FRAME_CONVENTION void odd_frame(side& s) {
  alignas(128) char aligned[128];
  const int size = 40 * s.rounds;
  char* const dynamic = static_cast<char*>(__builtin_alloca(size));
  fill(dynamic, size, s.mark);
  fill(aligned, sizeof aligned, s.mark);
  CHECK(reinterpret_cast<unsigned long>(escaped) % 128 == 0);
  if constexpr (Switches)
    RESUME(s.other);
  else
    helper(s, 0);
  CHECK(holds(aligned, sizeof aligned, s.mark) && holds(dynamic, size, s.mark));
}

// Large enough for probes.
[[gnu::noinline]] CONVENTION static void large_frame(side& s) {
  char buffer[20000];
  fill(buffer, sizeof buffer, s.mark);
  RESUME(s.other);
  CHECK(holds(buffer, sizeof buffer, s.mark));
}

CONVENTION static fiber_context count(fiber_context&& from) {
  ++injected;
  return std::move(from);
}

[[gnu::noinline]] static void injections(side& s) {
  s.other = std::move(s.other).resume_with([](fiber_context&& from) {
    ++injected;
    return std::move(from);
  });
  s.other = std::move(s.other).resume_with(&count);
}

#ifdef __cpp_exceptions
[[gnu::noinline]] CONVENTION static void in_handler(side& s) {
  try {
    throw int{s.mark};
  } catch (int) {
    RESUME(s.other);
    try {
      throw;
    } catch (int mark) {
      CHECK(mark == s.mark);
    }
  }
}

static fiber_context thrower;

CONVENTION static fiber_context interrupt(fiber_context&& from) {
  thrower = std::move(from);
  throw 7;
}

// The stand-in throws in the fiber that injects, so both sides catch.
static void injected_throw() {
  static int caught;
  fiber_context fiber([](fiber_context&& caller) {
    side s{std::move(caller), 0, 0, {}, {}, {}};
    try {
      RESUME(s.other);
      helper(s, 0);
    } catch (int value) {
      caught += value;
    }
    return std::move(thrower);
  });
  RESUME(fiber);
  RESUME(fiber);
  try {
    fiber = std::move(fiber).resume_with(&interrupt);
  } catch (int value) {
    caught += value;
  }
  CHECK(caught == 7 && !fiber);
}
#endif

#if WEFT_MIGRATE
static void migration() {
  static volatile int expected;
  expected = thread_mark = 1;
  fiber_context fiber([](fiber_context&& caller) {
    CHECK(thread_mark == expected);
    RESUME(caller);
    CHECK(thread_mark == expected);
    return std::move(caller);
  });
  RESUME(fiber);
  disown(fiber);
  const auto adopt = [](void* moved) -> void* {
    expected = thread_mark = 2;
    RESUME(*static_cast<fiber_context*>(moved));
    return nullptr;
  };
  pthread_t thread;
  CHECK(pthread_create(&thread, nullptr, adopt, &fiber) == 0);
  CHECK(pthread_join(thread, nullptr) == 0);
}
#endif

[[gnu::noinline]] static fiber_context steps(fiber_context&& other, char mark) {
  side s{std::move(other), mark, 3, {}, {}, {}};
#pragma nounroll
  for (int i = 0; i < 4 * s.rounds; ++i) {
    const int n = 100 * mark + i;
    s.integers[i] = n * 0x100000001;
    s.floats[i % 10] = n;
    s.vectors[i % 6] = lanes{1, 2, 3, 4} * n;
  }
  ++thread_mark;
  SAY("step: registers");
  registers(s);
  SAY("step: saved registers");
  saved_registers(s);
  SAY("step: frames");
  odd_frame<true>(s);
  odd_frame<false>(s);
  large_frame(s);
  large_frame(s);
  SAY("step: injections");
  injections(s);
#ifdef __cpp_exceptions
  SAY("step: handler");
  in_handler(s);
#endif
  return std::move(s.other);
}

[[gnu::noinline]] static void take_turns() {
  fiber_context fiber([](fiber_context&& caller) {
    return steps(std::move(caller).resume(), 1);
  });
  fiber = steps(std::move(fiber), 2);
  while (fiber)
    RESUME(fiber);
}

// A function that some instrumentation calls, and that no library defines.
#ifdef HOOK
asm(".pushsection .text; .globl " HOOK "; " HOOK ": ret; .popsection");
#endif

#if !__STDC_HOSTED__
extern "C" int main();
#endif

int main() {
  SAY("step: start");
  take_turns();
  // Again, with neither side on the thread's own stack.
  fiber_context outer([](fiber_context&& caller) {
    take_turns();
    return std::move(caller);
  });
  RESUME(outer);
  CHECK(injected == 8 && thread_mark == 4);
#ifdef __cpp_exceptions
  SAY("step: injected throw");
  injected_throw();
#endif
#if WEFT_MIGRATE
  SAY("step: migration");
  migration();
#endif
  SAY("done");
  return 0;
}
