// RUN: %matrix basic %s
// GCC 12's probes assume a larger guard on AArch64, and it has none on RISC-V.
// RUN: %if x86_64 %{ %matrix gcc %s -fstack-clash-protection %}

#include "check.hpp"

#include <alloca.h>
#include <thread>
#include <weft/stack.hpp>

[[gnu::noinline]] static int recurse(int depth) {
  return test::opaque(depth) < 0 ? 0 : test::opaque(recurse(depth + 1));
}

// Each would reach over the guard, into a neighbouring stack.
[[gnu::noinline]] static void large_frame() {
  volatile char frame[400 * 1024];
  test::opaque(+frame)[0] = 1;
}
[[gnu::noinline]] static void large_alloca() {
  *static_cast<volatile char*>(alloca(test::opaque(400 * 1024))) = 1;
}

template <class F> static auto entry(F f) {
  return [f](fiber_context&& caller) {
    f();
    return std::move(caller);
  };
}

template <class F> static test::outcome on_fiber(F f) {
  return test::in_child([&] { fiber_context(entry(f)).resume(); });
}

static bool reports(const test::outcome& result, const char* size) {
  return result.killed_by(SIGSEGV) && result.said("stack overflow") &&
         result.said(size) && result.said("WEFT_STACK_SIZE");
}

int main() {
  const auto endless = [] { recurse(0); };
  CHECK(reports(on_fiber(endless), "256 KiB"));
  CHECK(reports(on_fiber(large_frame), "256 KiB"));
  CHECK(reports(on_fiber(large_alloca), "256 KiB"));
  CHECK(reports(test::in_child([&] {
                  std::thread([&] {
                    weft::make_fiber(weft::segmented(4096, 1 << 20),
                                     entry(endless))
                        .resume();
                  }).join();
                }),
                "1024 KiB"));

  // Other faults are not ours to explain.
  for (void (*fault)() : {+[] { *test::opaque<volatile int*>(nullptr) = 1; },
                          +[] { std::raise(SIGSEGV); }}) {
    const test::outcome result = on_fiber(fault);
    CHECK(result.killed_by(SIGSEGV) && !result.said("weft"));
  }

  CHECK(test::in_child([] {
          std::signal(SIGSEGV, [](int) { std::_Exit(5); });
          fiber_context(entry([] { std::raise(SIGSEGV); })).resume();
        }).exited_with(5));
}
