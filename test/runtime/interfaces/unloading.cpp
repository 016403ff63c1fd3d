// A thread may outlive a plugin that gave it a context, also where the plugin
// takes the runtime from its host.
// Skipped for other targets, since nothing here depends on the target.
// REQUIRES: native
// RUN: clang++ -std=c++20 -I%build/include -fPIC -shared -fvisibility=hidden -DPLUGIN %s -o %t.so
// RUN: %cxx -rdynamic -Wl,--whole-archive %build/lib/libweft.a -Wl,--no-whole-archive %s -o %t && %t %t.so

#ifdef PLUGIN

#include <weft/execution_context.hpp>

extern "C" [[gnu::visibility("default")]] void use() {
  weft::execution_context::current();
}

#else

#include <dlfcn.h>
#include <thread>

int main(int /*argc*/, char** argv) {
  std::thread([&] {
    void* const plugin = dlopen(argv[1], RTLD_NOW);
    reinterpret_cast<void (*)()>(dlsym(plugin, "use"))();
    dlclose(plugin);
  }).join();
}

#endif
