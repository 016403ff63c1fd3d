// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Runs the programs of one batch, and prints a line for each.

#ifndef WEFT_TEST_FUZZ_BATCH_HPP
#define WEFT_TEST_FUZZ_BATCH_HPP

#include "world.hpp"
#include <weft/stack.hpp>

// For -finstrument-function-entry-bare. The C library has the other hooks.
extern "C" [[gnu::used, gnu::no_instrument_function]] inline void
__cyg_profile_func_enter_bare() {}

struct listed_program {
  u64 seed;
  outcome (*run)(u64 seed, program start);
  program start;
};

// An argument says how many to skip, so that one crash does not hide the rest.
inline int run_batch(std::span<const listed_program> programs, char** argv) {
  weft::set_default_stack_size(stack_size);
  const u64 skipped = argv[1] ? std::strtoul(argv[1], nullptr, 10) : 0;
  for (const listed_program& p : programs.subspan(skipped)) {
    const outcome result = p.run(p.seed, p.start);
    std::printf("%lu %lx %lu\n", p.seed, result.hash, result.depth);
    std::fflush(stdout);
  }
  return 0;
}

#endif // WEFT_TEST_FUZZ_BATCH_HPP
