// weft::current_stack() on each kind of stack.
// RUN: %matrix basic %s
// RUN: %if native %{ %cxx -O2 -stdlib=libc++ -unwindlib=libunwind -rtlib=compiler-rt %s -o %t && %t %}

#include "check.hpp"

#include <sys/mman.h>
#include <thread>
#include <ucontext.h>
#include <weft/stack.hpp>

using memory = std::span<std::byte>;
static constexpr std::size_t size = 64 << 10;

[[gnu::noinline]] static memory ask() {
  const memory stack = weft::current_stack();
  const auto* const here = static_cast<std::byte*>(__builtin_frame_address(0));
  CHECK(here > stack.data() && here < stack.data() + stack.size());
  return stack;
}

static bool is_on(memory stack) {
  const memory found = ask();
  return found.data() == stack.data() && found.size() == stack.size();
}

template <class F> static void check_on(memory stack, F then) {
  const memory outer = ask();
  fiber_context f(
      [&](fiber_context&& caller) {
        CHECK(is_on(stack));
        test::resume(caller);
        then();
        CHECK(is_on(stack));
        return std::move(caller);
      },
      stack, [](memory) {});
  f = std::move(f).resume_with([&](fiber_context&& caller) {
    CHECK(is_on(stack));
    return std::move(caller);
  });
  CHECK(is_on(outer));
  test::resume(f);
}

static void carved_from_this_stack(int levels) {
  alignas(16) std::byte local[size];
  memory stack = local;
  check_on(stack, [&] {
    if (levels != 0)
      fiber_context([&](fiber_context&& caller) {
        carved_from_this_stack(levels - 1);
        return std::move(caller);
      }).resume();
  });
}

static void on_every_stack() {
  const memory own = ask();
  fiber_context([&](fiber_context&& caller) {
    CHECK(ask().data() != own.data());
    CHECK(ask().size() / 4096 == weft::default_stack_size() / 4096);
    return std::move(caller);
  }).resume();

  const weft::protected_fixedsize guarded(size);
  const memory whole = guarded.allocate();
  check_on(whole, [] {});
  check_on(whole.first(size - 1024), [] {});
  check_on(whole.subspan(4096), [] {});
  guarded.deallocate(whole);

  const weft::fixedsize heap(size);
  const memory block = heap.allocate();
  check_on(block, [] {});
  heap.deallocate(block);

  carved_from_this_stack(1);
  CHECK(is_on(own));
}

int main() {
  on_every_stack();
  std::thread(on_every_stack).join();

  alignas(16) std::byte local[size];
  static const memory spare = local;
  const stack_t alternate{local, 0, size};
  struct sigaction action = {};
  action.sa_handler = [](int) { CHECK(is_on(spare)); };
  action.sa_flags = SA_ONSTACK;
  CHECK(sigaltstack(&alternate, nullptr) == 0 &&
        sigaction(SIGUSR1, &action, nullptr) == 0);
  fiber_context([](fiber_context&& caller) {
    std::raise(SIGUSR1);
    return std::move(caller);
  }).resume();

  // Nothing can be read above this one.
  void* const other =
      mmap(nullptr, 2 * size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  CHECK(mprotect(other, size, PROT_READ | PROT_WRITE) == 0);
  ucontext_t home;
  ucontext_t foreign;
  getcontext(&foreign);
  foreign.uc_stack = {other, 0, size};
  foreign.uc_link = &home;
  makecontext(&foreign, [] { CHECK(weft::current_stack().empty()); }, 0);
  CHECK(swapcontext(&home, &foreign) == 0);
}
