// Libraries with private copies of the runtime share a thread's fibers, and
// loading one again and again leaks no stacks.
// RUN: %cxx -O0 -fPIC -shared %s -o %t.so
// RUN: echo '{ global: step; local: *; };' > %t.map
// RUN: %cxx -O2 -fPIC -shared -fuse-ld=lld -Wl,--gc-sections,--version-script=%t.map %s -o %t.hidden.so
// RUN: %matrix basic,gcc %s '-DLIBRARIES="%t.so","%t.hidden.so"'

#include "check.hpp"

#include <dlfcn.h>
#include <thread>

#ifdef LIBRARIES

int main() {
  // Identities that were counted by each copy would now be out of step.
  std::thread([] { fiber_context(test::end_at_once).resume(); }).join();

  for (const char* path : {LIBRARIES}) {
    void* first_stack = nullptr;
    for (int round = 0; round != 3; ++round) {
      void* const library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
      CHECK(library != nullptr);
      auto* const step =
          reinterpret_cast<void* (*)(fiber_context&)>(dlsym(library, "step"));
      fiber_context f([](fiber_context&& caller) {
        test::resume(caller);
        CHECK(caller.can_resume());
        return std::move(caller).resume();
      });
      test::resume(f);
      void* const stack = step(f);
      CHECK(f.can_resume() && (round == 0 || stack == first_stack));
      first_stack = stack;
      test::resume(f);
      dlclose(library);
    }
  }
}

#else

// Returns a place on a stack from this library's cache.
extern "C" void* step(fiber_context& f) {
  CHECK(f.can_resume());
  test::resume(f);
  void* frame = nullptr;
  fiber_context([&](fiber_context&& caller) {
    frame = __builtin_frame_address(0);
    return std::move(caller);
  }).resume();
  return frame;
}

#endif
