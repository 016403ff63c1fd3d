// HWASan is silent on a correct program, lets exceptions through, and shows the
// frames of a fiber.
// Skipped elsewhere, because Debian has Clang's runtimes only for the host.
// REQUIRES: x86_64
// RUN: %cxx -O2 -fsanitize=hwaddress -fsanitize-hwaddress-experimental-aliasing \
// RUN:   -fuse-ld=lld %s -o %t && timeout -s KILL 20 %t
// RUN: not %t planted 2>&1 | FileCheck %s
//
// CHECK: tag-mismatch
// CHECK: in planted
// CHECK: freed by thread
// CHECK: in planted
// CHECK: in weft_start

#include "check.hpp"

#include <sanitizer/hwasan_interface.h>

// Where stacks are tagged, frames that never return leave their tags behind.
static void ended_stack_has_tag_of_owner() {
  constexpr std::size_t size = 1 << 15;
  auto* const stack = static_cast<std::byte*>(std::malloc(size));
  auto entry = [&](fiber_context&& caller) {
    for (unsigned char tag = 0; __hwasan_test_shadow(stack, size) == -1; ++tag)
      __hwasan_tag_memory(__hwasan_tag_pointer(stack, 0), tag, 64);
    return std::move(caller);
  };
  fiber_context(entry, {stack, size}, [](auto) {}).resume();
  CHECK(__hwasan_test_shadow(stack, size) == -1);
  std::free(stack);
}

[[gnu::noinline]] static void planted() {
  // A freed block keeps its tag by chance, now and then.
  for (int i = 0; i != 100; ++i) {
    auto* const block = static_cast<volatile int*>(std::malloc(sizeof(int)));
    std::free(const_cast<int*>(test::opaque(block)));
    *block = 1;
  }
}

int main(int argc, char**) {
  if (argc > 1)
    fiber_context([](fiber_context&& caller) {
      planted();
      return std::move(caller);
    }).resume();

  ended_stack_has_tag_of_owner();
  static fiber_context home;
  fiber_context f([](fiber_context&& caller) {
    CHECK(test::throws<int>([&] { test::resume(caller); }));
    return std::move(home);
  });
  test::resume(f);
  CHECK(!std::move(f).resume_with([](fiber_context&& from) -> fiber_context {
    home = std::move(from);
    throw 1;
  }));
}
