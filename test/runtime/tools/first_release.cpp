// The first release does not tell memcheck of switches. Its copy of the runtime
// shares fibers with ours under that, whichever of the two comes first.
// Skipped under an emulator, and without the project's history.
// REQUIRES: native, first-release
// RUN: rm -rf %t && mkdir %t && cd %t && git -C %root archive 83dbd84 runtime | tar -x
// DEFINE: %{library} = -fPIC -shared -Wl,--version-script=exports %s
// RUN: echo '{ global: make_*; step_*; local: *; };' > exports
// RUN: clang++ -std=c++20 -fno-exceptions -fno-omit-frame-pointer -Iruntime/include \
// RUN:   %{library} -DCOPY=old runtime/src/*.cpp runtime/src/%arch.S -o old.so
// RUN: %cxx %{library} -DCOPY=new -o new.so
// RUN: clang++ -c %s -o main.o
// RUN: clang++ main.o ./old.so ./new.so && valgrind -q ./a.out 2>&1 | count 0
// RUN: clang++ main.o ./new.so ./old.so && valgrind -q ./a.out 2>&1 | count 0

// These take the address of a fiber_context, which is one pointer.
using step_function = void(void* fiber);
using make_function = void(void* fiber, step_function* step);
extern "C" step_function step_old, step_new;
extern "C" make_function make_old, make_new;

#ifdef COPY
#include <fiber_context>

#define JOIN(a, b) a##b
#define NAME(a, b) JOIN(a, b)

using std::fiber_context;

void NAME(step_, COPY)(void* fiber) {
  fiber_context& f = *static_cast<fiber_context*>(fiber);
  f = std::move(f).resume();
}

void NAME(make_, COPY)(void* fiber, step_function* step) {
  ::new (fiber) fiber_context([step](fiber_context&& caller) {
    step(&caller);
    step(&caller);
    return std::move(caller);
  });
}
#else
int main() {
  step_function* const steps[] = {step_old, step_new};
  for (unsigned choices = 0; choices != 32; ++choices) {
    void* fiber = nullptr;
    (choices & 1 ? make_new : make_old)(&fiber, steps[choices >> 1 & 1]);
    for (unsigned bit = 2; fiber != nullptr; ++bit)
      steps[choices >> bit & 1](&fiber);
  }
}
#endif
