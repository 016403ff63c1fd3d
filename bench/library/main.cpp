// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// library-BUILD-COLUMN WORKLOAD NAME
//
// Times one workload three times, and prints that as Google Benchmark would.

#include "scheduler.hpp"

#include <cstdio>
#include <cstring>
#include <ctime>

static double now() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return 1e9 * static_cast<double>(time.tv_sec) +
         static_cast<double>(time.tv_nsec);
}

static void measure(const library::workload& work, const char* name) {
  bool is_right = work.run();
  std::printf(R"({"benchmarks": [)");
  for (int repetition = 0; repetition != 3; ++repetition) {
    const double start = now();
    int batches = 0;
    for (; now() - start < 4e6; ++batches)
      is_right &= work.run();
    std::printf(
        R"(%s{"name": "%s", "family_index": 0, "run_type": "iteration", "cpu_time": %f, )"
        R"("operations": %lu, "error_occurred": %s, "error_message": "wrong result"})",
        repetition == 0 ? "" : ", ", name, (now() - start) / batches,
        work.operations, is_right ? "false" : "true");
  }
  std::puts("]}");
}

int main(int argc, char** argv) {
  for (const library::workload& work : library::workloads)
    if (argc == 3 && std::strcmp(work.name, argv[1]) == 0) {
      measure(work, argv[2]);
      return 0;
    }
  std::fputs("expected the name of a workload, and a name for its result\n",
             stderr);
  return 2;
}
