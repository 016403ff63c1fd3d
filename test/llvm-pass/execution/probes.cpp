// A probe never takes the stack pointer below what the function needs, and the
// probes of a large step leave no gap that a guard would fit in.
// LLVM's outliner trips the machine verifier on this file, harmlessly.
// RUN: %matrix frames %s -mno-outline
// RUN: %cxx -O2 -fno-asynchronous-unwind-tables -fno-unwind-tables -fno-exceptions %s -o %t && %run %t
// RUN: %if x86_64 %{ %cxx -O2 -masm=intel -fno-integrated-as %s -o %t && %t %}

#include "check.hpp"

#include <algorithm>
#include <alloca.h>
#include <sys/mman.h>

constexpr std::size_t kib = 1024;

struct bulk {
  char bytes[100 * kib];
};
static bulk some_bulk;
static char* lowest;

// It does not touch the memory: only the probes do.
[[gnu::noinline]] static void note(const void* memory) {
  test::opaque(memory);
  lowest = std::min(lowest, static_cast<char*>(__builtin_frame_address(0)));
}

template <std::size_t size, std::size_t alignment = 1>
[[gnu::noinline]] static void fixed() {
  alignas(alignment) char local[size];
  note(local);
}

template <std::size_t size, std::size_t alignment = 16>
[[gnu::noinline]] static void dynamic() {
  note(__builtin_alloca_with_align(test::opaque(size), 8 * alignment));
}

[[gnu::noinline]] static void in_steps() {
  for (int i = 0; i != test::opaque(10); ++i)
    note(alloca(10 * kib));
}

[[gnu::noinline]] static void takes(bulk copy) { note(&copy); }
[[gnu::noinline]] static void passes() { test::opaque(takes)(some_bulk); }

// The prologue is shrink-wrapped.
[[gnu::noinline]] static long sometimes(long a, long b) {
  if (a == b)
    return 0;
  const long below = a < b ? 1 : 2;
  char local[50 * kib];
  note(local);
  return below;
}

static char* arena;
constexpr std::size_t arena_size = 1024 * kib;

static void run(void (*f)()) {
  lowest = arena + arena_size;
  CHECK(!fiber_context(
             [f](fiber_context&& caller) {
               f();
               return std::move(caller);
             },
             std::span(reinterpret_cast<std::byte*>(arena), arena_size),
             [](std::span<std::byte>) {})
             .resume());
}

static void guard(char* from, std::size_t size) {
  CHECK(mprotect(from, size, PROT_NONE) == 0);
}

static void check(void (*f)()) {
  run(f);
  char* const needed = arena + ((lowest - 256 - arena) & ~(4 * kib - 1));
  CHECK(test::in_child([&] {
          guard(arena, needed - arena);
          run(f);
        }).exited_with(0));

  // Wherever the guard lies, the probes find it.
  for (char* at = needed + 4 * kib; at + 36 * kib < arena + arena_size;
       at += 20 * kib)
    CHECK(test::in_child([&] {
            guard(at, 32 * kib);
            run(f);
          }).killed_by(SIGSEGV));
}

int main() {
  arena = static_cast<char*>(mmap(nullptr, arena_size, PROT_READ | PROT_WRITE,
                                  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  for (void (*f)() :
       {fixed<17 * kib>, fixed<100 * kib>, fixed<150 * kib, 256>,
        fixed<16, 64 * kib>, dynamic<0>, dynamic<16>, dynamic<16 * kib + 16>,
        dynamic<100 * kib>, dynamic<16, 64 * kib>, in_steps, passes, +[] {
          CHECK(sometimes(test::opaque(1), test::opaque(2)) == 1 &&
                sometimes(test::opaque(2), test::opaque(1)) == 2);
        }})
    check(f);
}
