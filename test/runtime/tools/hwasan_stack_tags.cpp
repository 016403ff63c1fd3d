// Where HWASan tags locals, it is silent on stacks that come from the heap and
// go back there or serve again, and it still finds an overrun.
// Skipped elsewhere, because only there does it tag locals. The runtime is GCC's.
// REQUIRES: aarch64
// RUN: cd %build/lib %if !native %{ && cd weft/aarch64-linux-gnu %}
// RUN: aarch64-linux-gnu-g++ -std=c++20 -fsanitize=hwaddress \
// RUN:   -I%root/runtime/boost/include -I%build/include -idirafter /usr/include \
// RUN:   %s libweft_boost.a libweft.a -o %t
// One run serves both, since HWASan takes seconds to start under qemu.
// RUN: not env HWASAN_OPTIONS=symbolize=0 %run %t 2>&1 | FileCheck %s
//
// CHECK-NOT: {{.}}
// CHECK: silent so far
// CHECK: READ of size 1 {{.*}} tags

#include <boost/context/fiber.hpp>
#include <cstdio>
#include <cstdlib>
#include <fiber_context>

namespace ctx = boost::context;

constexpr std::size_t stack_size = std::size_t{64} << 10;

static void* escape(void* p) {
  asm volatile("" : "+r"(p) : : "memory");
  return p;
}

static void touch(void* memory, std::size_t size) {
  for (std::size_t i = 0; i < size; i += 16)
    static_cast<volatile char*>(memory)[i] = 0;
}

static void throw_and_catch() {
  try {
    char local[100];
    touch(local, sizeof local);
    throw 1;
  } catch (int n) {
    escape(&n);
  }
}

struct lender {
  char* stack;

  [[nodiscard]] ctx::stack_context allocate() const {
    return {stack_size, stack + stack_size};
  }
  void deallocate(ctx::stack_context&) const { touch(stack, stack_size); }
};

static void boost_class(char* stack, bool is_unwound) {
  char* lent = nullptr;
  ctx::fiber f(std::allocator_arg, lender{stack}, [&](ctx::fiber&& caller) {
    throw_and_catch();
    char local[64];
    lent = local;
    // An injected function does not end the fiber.
    caller = std::move(caller).resume_with(
        [](ctx::fiber&& f) { return std::move(f); });
    return std::move(caller);
  });
  f = std::move(f).resume();
  touch(lent, 64);
  if (!is_unwound)
    std::move(f).resume();
}

static void bare_context(char* stack) {
  using namespace ctx::detail;
  auto entry = [](transfer_t t) {
    throw_and_catch();
    jump_fcontext(t.fctx, nullptr);
  };
  jump_fcontext(make_fcontext(stack + stack_size, stack_size, entry), nullptr);
}

static void standard_fiber(char* stack, void (*body)()) {
  auto entry = [=](std::fiber_context&& caller) {
    body();
    return std::move(caller);
  };
  std::fiber_context(
      entry, std::as_writable_bytes(std::span(stack, stack_size)), [](auto) {})
      .resume();
  touch(stack, stack_size);
}

// Neighbours have the same tag by chance, now and then.
static void overrun() {
  char local[32];
  const auto* const bytes = static_cast<volatile char*>(escape(local));
  for (int i = 0; i != 512; ++i)
    local[0] = bytes[i];
}

int main() {
  auto* const stack = static_cast<char*>(std::malloc(stack_size));
  standard_fiber(stack, throw_and_catch);
  boost_class(stack, false);
  boost_class(stack, true);
  bare_context(stack);
  bare_context(stack);
  std::free(stack);

  std::fputs("silent so far\n", stderr);
  standard_fiber(static_cast<char*>(std::malloc(stack_size)), overrun);
}
