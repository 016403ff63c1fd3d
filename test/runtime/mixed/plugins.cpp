// Any number of libraries can be loaded, whatever thread-locals they have, and
// their fibers run on threads that are older and newer than they are.
// RUN: %cxx -O2 -fPIC -shared -DLIBRARY %s -o %t.0.so
// RUN: %cxx -O0 -fPIC -shared -DLIBRARY %s -o %t.1.so
// RUN: %cxx -O2 -fPIC -shared -DLIBRARY %s -o %t.2.so -fweft-switch=call
// RUN: %cxx -O2 -fPIC -shared -DLIBRARY %s -o %t.3.so -fweft-migrate -flto
// RUN: llvm-readelf -d %t.[0-3].so | not grep STATIC_TLS
// RUN: for n in $(seq 4 39); do cp %t.$((n %% 4)).so %t.$n.so; done
// RUN: %cxx -O2 %s -o %t && %run %t %t.*.so

#include "check.hpp"

#ifdef LIBRARY

thread_local char scratch[65536];

extern "C" double sum(double step) {
  double total = 0;
  fiber_context f([&](fiber_context&& caller) {
    for (int i = 0; i != 4; ++i) {
      total += step * ++scratch[sizeof scratch - 1];
      test::resume(caller);
    }
    return std::move(caller);
  });
  while (f)
    test::resume(f);
  return total + step;
}

#else

#include <dlfcn.h>
#include <pthread.h>
#include <thread>

int main(int argc, char** argv) {
  CHECK(argc == 41);
  for (int i = 1; i != argc; ++i) {
    void* const library = dlopen(argv[i], RTLD_NOW | RTLD_LOCAL);
    CHECK(library != nullptr);
    auto* const sum =
        reinterpret_cast<double (*)(double)>(dlsym(library, "sum"));
    const auto use = [sum] { CHECK(sum(0.5) == 5.5); };
    use();
    std::thread(use).join();
  }
  // A process has only 1,024 keys, and glibc hands out the lowest.
  pthread_key_t key{};
  CHECK(pthread_key_create(&key, nullptr) == 0 && key < 20);
}

#endif
