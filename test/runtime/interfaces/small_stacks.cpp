// Weft's own unwinding fits on every stack that an interface accepts.
// RUN: %cxx -O0 %s -o %t && %run %t
// RUN: %if thorough %{ %cxx -O2 -fweft-elide %s -o %t && %run %t %}
// RUN: %if thorough %{ %cxx -O2 -fweft-compact %s -o %t && %run %t %}

#include "check.hpp"

#include <algorithm>
#include <weft/await.hpp>
#include <weft/continuation.hpp>
#include <weft/execution_context.hpp>
#include <weft/fiber.hpp>
#include <weft/generator.hpp>

// Hands out the top of an array, whose rest must stay as it is.
struct top_of_array {
  alignas(16) static inline std::byte memory[64 << 10];
  static inline int in_use = 0;
  std::size_t size;

  [[nodiscard]] std::span<std::byte> allocate() const {
    ++in_use;
    return std::span(memory).last(size);
  }
  void deallocate(std::span<std::byte>) const {
    CHECK(std::ranges::count(std::span(memory).first(sizeof memory - size),
                             std::byte{}) +
              size ==
          sizeof memory);
    --in_use;
  }
};

// Calls `suspend` with about `depth` bytes of the stack in use.
template <class F> static void descend(std::size_t depth, F suspend) {
  const test::counted local;
  CHECK(weft::current_stack().size() >= depth + (15 << 10));
  test::opaque(__builtin_alloca(depth));
  suspend();
  CHECK(false);
}

template <class Allocator>
static void drop(int kind, const Allocator& allocator, std::size_t depth) {
  using weft::continuation;
  if (kind == 0) {
    weft::generator<int>(std::allocator_arg, allocator, [&](auto& yield) {
      descend(depth, [&] { yield(1); });
    }).begin();
  } else if (kind == 1) {
    weft::callcc(std::allocator_arg, allocator, [&](continuation&& caller) {
      descend(depth, [&] { caller.resume(); });
      return continuation();
    });
  } else if (kind == 2) {
    auto home = weft::execution_context::current();
    weft::resumable(allocator, [&] { descend(depth, [&] { home(); }); })();
  } else if (kind == 3) {
    weft::on_fiber(std::allocator_arg, allocator, [&] {
      descend(depth, [] { weft::await(std::suspend_always()); });
    }).await_ready();
  } else {
    weft::fiber<int, int>(std::allocator_arg, allocator, [&](auto& self, int) {
      descend(depth, [&] { self.suspend(); });
      return 0;
    }).resume();
  }
}

// In a process of its own, since a first throw takes the most.
template <class F> static void check(F f) {
  const test::outcome result = test::in_child([&] {
    f();
    CHECK(test::counted::alive == 0 && top_of_array::in_use == 0);
  });
  std::fputs(result.errors.c_str(), stderr);
  CHECK(result.exited_with(0));
}

int main() {
  for (int kind = 0; kind != 5; ++kind)
    for (const std::size_t size : {1024, 4096, 15 << 10, 16 << 10}) {
      check([&] { drop(kind, top_of_array{size}, 16); });
      check([&] { drop(kind, weft::pooled_fixedsize(size), size - 512); });
      check([&] { drop(kind, weft::fixedsize(size), size - 512); });
      check([&] { drop(kind, weft::segmented(size, size), size - 512); });
      check([&] {
        weft::set_default_stack_size(size);
        weft::generator<int>([&](auto& yield) {
          descend(size - 512, [&] { yield(1); });
        }).begin();
      });
    }

  // A stack that is large enough is used as it is.
  weft::generator<int>(std::allocator_arg, top_of_array{16 << 10}, [](auto&) {
    CHECK(weft::current_stack().size() == 16 << 10);
  }).begin();
}
