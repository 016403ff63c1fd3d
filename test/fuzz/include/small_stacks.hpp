// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Runs a program on stacks that barely fit it, under a fast timer whose handler
// runs on them too.

#ifndef WEFT_TEST_FUZZ_SMALL_STACKS_HPP
#define WEFT_TEST_FUZZ_SMALL_STACKS_HPP

#include "world.hpp"
#include <csignal>
#include <cstring>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/time.h>

class timer {
public:
  timer() {
    // The signal of -pg would put a second frame on top of ours.
    set(ITIMER_PROF, 0);
    std::signal(SIGALRM, tick);
    std::raise(SIGALRM);
    // Emulators do not report AT_MINSIGSTKSZ.
    const u64 seen =
        reinterpret_cast<u64>(__builtin_frame_address(0)) - handler_frame_;
    const u64 reported = getauxval(AT_MINSIGSTKSZ);
    frame_bytes = seen > reported ? seen : reported;
    ticks_ = 0;
    is_running = true;
    set(ITIMER_REAL, 100);
  }

  ~timer() {
    set(ITIMER_REAL, 0);
    is_running = false;
  }

  static int ticks() { return __atomic_load_n(&ticks_, __ATOMIC_RELAXED); }

  // Whether to repeat a call that began at `start`, so that signals hit each
  // of its instructions.
  static bool lingers(int start) {
    return is_running && ticks() < start + 20 && ticks() < 100;
  }

  static inline bool is_running;
  u64 frame_bytes;

private:
  static void set(__itimer_which which, int microseconds) {
    const itimerval every{{0, microseconds}, {0, microseconds}};
    setitimer(which, &every, nullptr);
  }

  static void tick(int) {
    handler_frame_ = reinterpret_cast<u64>(__builtin_frame_address(0));
    __atomic_fetch_add(&ticks_, 1, __ATOMIC_RELAXED);
  }

  static inline int ticks_;
  static inline volatile u64 handler_frame_;
};

// The first run, on large stacks, shows how deep the program's own calls go.
// Whatever moves the stack pointer further than that spoils a canary later.
[[gnu::noinline]] inline outcome run_on_small_stacks(u64 seed, program start) {
  constexpr u64 unseen_bytes = 3072; // For malloc, Weft's runtime and the like.
  constexpr u64 canary_bytes = 65536;
  constexpr std::byte canary{0xa5};

  void* const memory = mmap(nullptr, slots * stack_size, PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  require(memory != MAP_FAILED, "no memory for stacks");
  world roomy(seed);
  for (int slot = 1; slot != slots; ++slot)
    roomy.stacks[slot] = {static_cast<std::byte*>(memory) + slot * stack_size,
                          stack_size};
  start(roomy);

  const timer signals;
  std::span<std::byte> small[slots];
  for (int slot = 1; slot != slots; ++slot) {
    const u64 size =
        roomy.gauge.depth(slot) + unseen_bytes + signals.frame_bytes;
    small[slot] = roomy.stacks[slot].last(size / 16 * 16);
    std::memset(small[slot].data() - canary_bytes, int(canary), canary_bytes);
  }

  do {
    world cramped(seed);
    for (int slot = 1; slot != slots; ++slot)
      cramped.stacks[slot] = small[slot];
    start(cramped);
    require(cramped.result().hash == roomy.result().hash,
            "signals changed the result");
  } while (timer::ticks() < 150);

  for (int slot = 1; slot != slots; ++slot) {
    const std::byte* const below = small[slot].data() - canary_bytes;
    require(below[0] == canary &&
                std::memcmp(below, below + 1, canary_bytes - 1) == 0,
            "the canary below a stack was overwritten");
  }
  munmap(memory, slots * stack_size);
  return roomy.result();
}

#endif // WEFT_TEST_FUZZ_SMALL_STACKS_HPP
