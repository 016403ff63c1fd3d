// No signal is lost, and the program's own crash handler runs on an overflow.
// RUN: %cxx -O2 %s -o %t && %run %t

#include "check.hpp"

#include <alloca.h>
#include <cerrno>
#include <pthread.h>
#include <sched.h>
#include <sys/syscall.h>
#include <thread>
#include <utility>
#include <weft/stack.hpp>

[[gnu::noinline]] static int recurse(int depth) {
  return test::opaque(depth) < 0 ? 0 : test::opaque(recurse(depth + 1));
}

static void overflow() { recurse(0); }
static void null_store() { *test::opaque<volatile int*>(nullptr) = 1; }

static void on_fiber(void (*f)()) {
  fiber_context([f](fiber_context&& caller) {
    f();
    return std::move(caller);
  }).resume();
}

// Signals itself with too little stack left for the kernel's frame.
static void signal_at_the_bottom() {
  std::signal(SIGTERM, [](int) { std::_Exit(3); });
  const long self = syscall(SYS_getpid);
  const weft::protected_fixedsize allocator(65536);
  const std::span<std::byte> stack = allocator.allocate();
  fiber_context(
      [&](fiber_context&& caller) {
        test::opaque(
            alloca(static_cast<std::byte*>(__builtin_frame_address(0)) -
                   stack.data() - 600));
        syscall(SYS_kill, self, SIGTERM);
        return std::move(caller);
      },
      stack, allocator)
      .resume();
}

static void install_own_handler() {
  struct sigaction action = {};
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  action.sa_sigaction = [](int, siginfo_t* info, void* context) {
    errno = EDOM;
    const bool is_overflow = weft::is_stack_overflow(info, context);
    std::_Exit(errno != EDOM ? 1 : is_overflow ? 10 : 11);
  };
  sigaction(SIGSEGV, &action, nullptr);
}

static test::outcome on_worker(void (*fault)(), bool installs_late) {
  return test::in_child([&] {
    if (installs_late)
      on_fiber([] {});
    install_own_handler();
    std::thread(on_fiber, fault).join();
  });
}

// This key is newer than Weft's, so its destructor runs after theirs.
static void overflow_at_thread_exit() {
  pthread_key_t key{};
  pthread_key_create(&key, [](void*) { on_fiber(overflow); });
  pthread_setspecific(key, "");
}

// The first process of a container ignores the signals that it sends itself.
static void signal_in_a_container() {
  if (unshare(CLONE_NEWUSER | CLONE_NEWPID) != 0)
    std::fputs("skipped the container: no namespaces\n", stderr);
  else
    CHECK(test::in_child(signal_at_the_bottom).killed_by(SIGSEGV));
}

#ifdef __x86_64__
// Says that it is a page fault, but will not happen again.
static void queue_a_fault() {
  siginfo_t info{};
  info.si_signo = SIGSEGV;
  info.si_code = SEGV_MAPERR;
  info.si_addr = &info;
  syscall(SYS_rt_tgsigqueueinfo, getpid(), gettid(), SIGSEGV, &info);
}
#endif

// Stands for another thread, which installs a handler just after Weft's look.
static bool is_racing = false;
extern "C" int __sigaction(int, const struct sigaction*, struct sigaction*);
extern "C" int sigaction(int number, const struct sigaction* action,
                         struct sigaction* old) noexcept {
  const int result = __sigaction(number, action, old);
  if (action == nullptr && std::exchange(is_racing, false))
    install_own_handler();
  return result;
}

int main() {
  for (const bool installs_late : {false, true}) {
    CHECK(on_worker(overflow, installs_late).exited_with(10));
    CHECK(on_worker(null_store, installs_late).exited_with(11));
    CHECK(
        on_worker([] { std::raise(SIGSEGV); }, installs_late).exited_with(11));
  }

  CHECK(on_worker(overflow_at_thread_exit, true).exited_with(10));

#ifdef __x86_64__
  CHECK(test::in_child([] { on_fiber(queue_a_fault); }).killed_by(SIGSEGV));
#endif

  CHECK(test::in_child([] {
          is_racing = true;
          on_fiber(overflow);
        }).exited_with(10));

  const test::outcome lost = test::in_child(signal_at_the_bottom);
  CHECK(lost.killed_by(SIGSEGV) && lost.said("stack overflow"));
  CHECK(test::in_child([] {
          install_own_handler();
          signal_at_the_bottom();
        }).exited_with(10));
  const test::outcome contained = test::in_child(signal_in_a_container);
  std::fputs(contained.errors.c_str(), stderr);
  CHECK(contained.exited_with(0));
}
