// Unwinds at every instruction of a fiber's life, as a profiler's signal might.
// Skipped elsewhere, because it steps with the x86 trap flag.
// REQUIRES: x86_64
// RUN: %matrix frames %s -Wl,-z,now
// RUN: %matrix basic %s -Wl,-z,now -fweft-fenv -fcf-protection
// RUN: %matrix basic %s -Wl,-z,now -fcf-protection=branch
// RUN: %matrix compact %s -Wl,-z,now -fcf-protection
// RUN: %cxx -O2 -Xclang -mframe-pointer=reserved %s -Wl,-z,now -o %t && %t

#include "check.hpp"

#include <alloca.h>
#include <cstring>
#include <ucontext.h>
#include <unwind.h>

extern "C" const char __executable_start[], etext[];

constexpr greg_t trap_flag = 0x100;
static volatile bool stepping;
static int steps_on_thread, steps_on_fiber;
static std::uintptr_t thread_root, fiber_root;

// The address in the outermost frame.
static std::uintptr_t find_root() {
  std::uintptr_t last = 0;
  const auto reason = _Unwind_Backtrace(
      [](_Unwind_Context* frame, void* result) {
        if (const std::uintptr_t address = _Unwind_GetIP(frame))
          *static_cast<std::uintptr_t*>(result) = address;
        return _URC_NO_REASON;
      },
      &last);
  CHECK(reason == _URC_END_OF_STACK);
  return last;
}

// No CPU that we can count on enforces branch targets, so this does.
static void check_branch_target([[maybe_unused]] const unsigned char* at) {
#ifdef __CET__
  static const unsigned char* previous;
  const unsigned char* code = std::exchange(previous, stepping ? at : nullptr);
  auto is_ours = [](const void* p) {
    return p > __executable_start && p < etext;
  };
  if (!is_ours(code) || !is_ours(at))
    return;
  code += (*code & 0xf0) == 0x40; // A REX prefix. `notrack` does not match.
  const int operation = code[1] >> 3 & 7;
  if (code[0] == 0xff && (operation == 2 || operation == 4))
    CHECK(std::memcmp(at, "\xf3\x0f\x1e\xfa", 4) == 0);
#endif
}

static void on_step(int, siginfo_t*, void* context) {
  greg_t& flags = static_cast<ucontext_t*>(context)->uc_mcontext.gregs[REG_EFL];
  flags = stepping ? flags | trap_flag : flags & ~trap_flag;
  check_branch_target(reinterpret_cast<const unsigned char*>(
      static_cast<ucontext_t*>(context)->uc_mcontext.gregs[REG_RIP]));
  const std::uintptr_t root = find_root();
  // A fiber's outermost function is a few instructions long.
  const bool on_fiber = root + 128 > fiber_root && root < fiber_root + 64;
  CHECK(on_fiber || root == thread_root);
  ++(on_fiber ? steps_on_fiber : steps_on_thread);
}

[[gnu::noinline]] static void in_awkward_frame(fiber_context& other, int size) {
  alignas(64) char aligned[64];
  test::opaque(+aligned);
  test::opaque(alloca(size));
  test::resume(other);
}

[[gnu::noinline]] static void probed() {
  char large[40000];
  test::opaque(+large);
}

[[gnu::noinline]] static void nested(fiber_context& other) {
  test::resume(other);
}

// These keep the usual ABI, and return by a jump.
[[gnu::noinline]] void exported(fiber_context& other) { test::resume(other); }

[[gnu::noinline, gnu::weak, weft::usually_suspends]] void
hinted(fiber_context& other) {
  test::resume(other);
}

static void live() {
  fiber_context f([](fiber_context&& caller) {
    for (int i = 0; i != test::opaque(3); ++i)
      test::resume(caller);
    in_awkward_frame(caller, test::opaque(40000));
    nested(caller);
    nested(caller);
    nested(caller);
    test::opaque (&exported)(caller);
    hinted(caller);
    probed();
    return std::move(caller);
  });
  auto opaque_fn = test::opaque(&test::end_at_once);
  f = std::move(f).resume_with(opaque_fn);
  f = std::move(f).resume_with(opaque_fn);
  f = std::move(f).resume_with([](fiber_context&& c) { return std::move(c); });
  while (f)
    test::resume(f);
}

static void step_through_a_life() {
  steps_on_thread = steps_on_fiber = 0;
  stepping = true;
  std::raise(SIGTRAP);
  live();
  stepping = false;
  CHECK(steps_on_thread > 100 && steps_on_fiber > 100);
}

int main() {
  thread_root = find_root();
  fiber_context([](fiber_context&& caller) {
    fiber_root = find_root();
    return std::move(caller);
  }).resume();

  struct sigaction action = {};
  action.sa_sigaction = on_step;
  action.sa_flags = SA_SIGINFO;
  sigaction(SIGTRAP, &action, nullptr);

  step_through_a_life();
  try {
    throw 1;
  } catch (int) {
    step_through_a_life();
  }
}
