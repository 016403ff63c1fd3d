// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A scheduler as libraries write them: its state is in an object, and its
// interface shows nothing of the switch.

#ifndef WEFT_BENCH_LIBRARY_SCHEDULER_HPP
#define WEFT_BENCH_LIBRARY_SCHEDULER_HPP

#include <cstdint>

#ifdef HINTED
#define BLOCKS [[weft::usually_suspends, gnu::noinline]]
#else
#define BLOCKS [[gnu::noinline]]
#endif

// An error check that nobody has marked as unlikely.
#ifdef CHECKED
#define REQUIRE(condition, error)                                              \
  if (!(condition))                                                            \
  return error
#else
#define REQUIRE(condition, error)
#endif

namespace library {

using word = std::uint64_t;

struct task;
struct backend;

class scheduler {
public:
  using body = word (*)(scheduler&, word);

  scheduler();
  ~scheduler();
  scheduler(const scheduler&) = delete;

  void spawn(body function, word argument);
  // Runs the tasks in turn until all have ended, and adds up their results.
  word run();

  // Returns 0, or an error if the task was cancelled meanwhile.
  BLOCKS int yield();
  // The same with nothing to do afterwards, so that it can end in a tail call.
  BLOCKS void pass();

  // Blocking calls, each of which reaches yield() through wait_for().
  BLOCKS long read(int descriptor, word& value);
  BLOCKS long write(int descriptor, word value);
  BLOCKS int sleep(word ticks);
  BLOCKS int lock(int& holders);

  // Takes from a buffer, and waits only if that is empty.
  [[gnu::noinline]] word next_byte(word& buffered);

private:
  friend task;
  BLOCKS int wait_for(int event);
  task* take_next();
  void transfer(task* from, task* to);

  task* main_;
  task* current_;
  task* first_ready_ = nullptr;
  task* last_ready_ = nullptr;
  task* all_ = nullptr;
  backend* backend_;
  bool is_running_ = false;
  word events_ = 0, pipe_ = 0, clock_ = 0;
};

// Each runs some tasks, and returns whether their results are right.
struct workload {
  const char* name;
  word operations;
  bool (*run)();
};
extern const workload workloads[5];

} // namespace library

#endif // WEFT_BENCH_LIBRARY_SCHEDULER_HPP
