// A program that keeps an exception state for each task is left to it.
// RUN: weft-clang++ -O2 -fweft-boost -c %s -o %t.o
// RUN: weft-clang++ -fweft-boost %t.o -o %t && %t
// RUN: weft-clang++ -fweft-boost %t.o -static -o %t && %t

#undef NDEBUG
#include <boost/context/detail/fcontext.hpp>
#include <cassert>
#include <pthread.h>
#include <sys/mman.h>

namespace ctx = boost::context::detail;

struct task {
  void* exceptions[4];
  ctx::fcontext_t context;
  alignas(16) char stack[1 << 16];
};

static thread_local void* exceptions_of_thread[4];
static thread_local task* running;
static task* previous;

extern "C" void* own_globals() __asm__("__cxa_get_globals");
extern "C" void* own_globals() {
  return running != nullptr ? running->exceptions : exceptions_of_thread;
}
extern "C" [[gnu::alias("__cxa_get_globals")]] void*
own_globals_fast() __asm__("__cxa_get_globals_fast");

// The target's state is already in force at the jump.
static void switch_to(task* target) {
  previous = running;
  running = target;
  const ctx::transfer_t t = ctx::jump_fcontext(target->context, nullptr);
  previous->context = t.fctx;
}

static void wait_in_handler(int number, task* other) {
  try {
    throw +number;
  } catch (int) {
    switch_to(other);
    try {
      throw;
    } catch (int rethrown) {
      assert(rethrown == number);
    }
  }
}

static task* make_task() {
  return static_cast<task*>(mmap(nullptr, sizeof(task), PROT_READ | PROT_WRITE,
                                 MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
}

static void* run_tasks(void*) {
  for (int round = 0; round != 2; ++round) {
    task* const home = running = make_task();
    task* const other = make_task();
    other->context = ctx::make_fcontext(other + 1, sizeof other->stack,
                                        [](ctx::transfer_t t) {
                                          task* const home = previous;
                                          home->context = t.fctx;
                                          wait_in_handler(2, home);
                                          switch_to(home);
                                        });
    wait_in_handler(1, other);
    switch_to(other);
    running = nullptr;
    mprotect(home, sizeof(task), PROT_NONE);
    mprotect(other, sizeof(task), PROT_NONE);
  }
  return nullptr;
}

int main() {
  pthread_t thread{};
  pthread_create(&thread, nullptr, run_tasks, nullptr);
  pthread_join(thread, nullptr);
}
