// Stack walks end at a fiber's entry, even on a stack that was full of junk.
// RUN: %matrix basic,gcc %s -fno-omit-frame-pointer
// RUN: %if native %{ %cxx -O2 -fno-omit-frame-pointer -unwindlib=libunwind -rtlib=compiler-rt %s -o %t && %run %t %}

#include "check.hpp"

#include <cstring>
#include <execinfo.h>
#include <unwind.h>

alignas(16) static std::byte memory[128 * 1024];

[[gnu::noinline]] static void walk() {
#ifdef __riscv
  constexpr int saved_frame = -2;
#else
  constexpr int saved_frame = 0;
#endif
  int by_pointers = 0;
  for (void* frame = __builtin_frame_address(0); frame != nullptr;
       frame = static_cast<void**>(frame)[saved_frame], ++by_pointers)
    CHECK(frame > memory && frame < std::end(memory));

  int by_unwinder = 0;
  CHECK(_Unwind_Backtrace(
            [](_Unwind_Context*, void* count) {
              ++*static_cast<int*>(count);
              return _URC_NO_REASON;
            },
            &by_unwinder) == _URC_END_OF_STACK);

  // The entry's own frame has no frame pointer.
  void* frames[32];
  CHECK(by_pointers >= 1 && by_unwinder >= by_pointers &&
        by_unwinder <= by_pointers + 2);
  CHECK(backtrace(frames, 32) == by_pointers + 1);
}

int main() {
  std::memset(memory, 0xa5, sizeof memory);
  fiber_context f(
      [](fiber_context&& caller) {
        walk();
        test::resume(caller);
        walk();
        return std::move(caller);
      },
      memory, [](auto) {});
  CHECK(!std::move(f).resume().resume());
}
