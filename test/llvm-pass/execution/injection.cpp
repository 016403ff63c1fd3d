// An injected function finds the fiber suspended: its record is filled in, and
// after a last switch its stack is free.
// RUN: %matrix basic,elided %s
// RUN: %cxx -O2 -fsanitize=unreachable -fsanitize-trap %s -o %t && %run %t
// RUN: %cxx -O2 -finstrument-functions %s -o %t && %run %t
// RUN: %if native %{ %cxx -O2 -fsanitize=undefined %s -o %t && %t %}

#include "check.hpp"

#include <cstdint>
#include <cstring>

static void* release(fiber_context& f) {
  void* handle = nullptr;
  std::memcpy(&handle, static_cast<void*>(&f), sizeof handle);
  new (&f) fiber_context;
  return handle;
}

static __fiber_transfer note_stack_pointer(void* from, void* slot) {
  *static_cast<char**>(slot) = static_cast<char**>(from)[1];
  return {from, nullptr};
}

[[gnu::noinline]] static void reads_the_record() {
  fiber_context f(test::end_at_once);
  static char* noted = nullptr;
  __builtin_fiber_resume_with(release(f), static_cast<void*>(&noted),
                              note_stack_pointer);
  const auto depth = static_cast<char*>(__builtin_frame_address(0)) - noted;
  CHECK(depth >= 0 && depth < 4096);
}

alignas(16) static std::uintptr_t stack[8192];
static void* left;
static bool is_over;

// Plain stores, as in a free list, but everywhere.
[[gnu::no_sanitize("undefined"), gnu::no_instrument_function]]
static __fiber_transfer scribble(void* from, void* /*data*/) {
  left = from;
  if (is_over)
#pragma clang loop unroll(disable) vectorize(disable)
    for (std::uintptr_t i = 0; i != std::size(stack); ++i)
      stack[i] = i;
  return {};
}

[[gnu::noinline]] static void leave(void* to) {
  // NOLINTNEXTLINE(bugprone-branch-clone): the optimiser would merge the two.
  if (is_over) {
    __builtin_fiber_resume_with(to, nullptr, scribble);
    __builtin_unreachable();
  } else {
    __builtin_fiber_resume_with(to, nullptr, scribble);
  }
}

[[gnu::noinline]] static void frees_the_stack() {
  is_over = test::opaque(true);
  fiber_context f(
      [](fiber_context&& caller) {
        leave(release(caller));
        return fiber_context();
      },
      std::as_writable_bytes(std::span(stack)), [](std::span<std::byte>) {});
  CHECK(!std::move(f).resume() && left);
  // The switch stored nothing after the function had run.
  for (std::uintptr_t i = 0; i != std::size(stack); ++i)
    CHECK(stack[i] == i);
}

int main() {
  reads_the_record();
  frees_the_stack();
}
