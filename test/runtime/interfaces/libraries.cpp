// The interfaces work across libraries that hide every symbol that they can.
// DEFINE: %{cxx} = %cxx -O2
// DEFINE: %{check} = \
// DEFINE:   %{cxx} -fweft-checks -fPIC -shared -fvisibility=hidden -Wl,--version-script=%t.map -DLIBRARY %s -o %t.a.so && \
// DEFINE:   cp %t.a.so %t.b.so && %{cxx} %s -o %t && %run %t %t.a.so %t.b.so
// RUN: echo '{ global: exported; local: *; };' > %t.map
// RUN: %{check}
// REDEFINE: %{cxx} = %cxx -O0 -stdlib=libc++
// RUN: %if native %{ %{check} %}

#include "check.hpp"

#include <dlfcn.h>
#include <thread>
#include <weft/await.hpp>
#include <weft/continuation.hpp>
#include <weft/execution_context.hpp>
#include <weft/fiber.hpp>
#include <weft/generator.hpp>

using context = weft::execution_context;
using fiber = weft::fiber<int, int>;
using weft::continuation;

// What each object does on a fiber that another has made.
struct guest {
  void (*host)(const guest& other);
  void (*wait)(std::coroutine_handle<>& parked);
  void (*suspend)(const fiber& self);
  void (*go_to)(context& target, const context& expected);
  void (*drop)(continuation c);
  void (*yield)(weft::generator<int>::yielder& yield);
};

namespace {

struct park : std::suspend_always {
  std::coroutine_handle<>* parked;
  void await_suspend(std::coroutine_handle<> h) const { *parked = h; }
};

// Each fiber is suspended by `other`, and then unwound.
void host(const guest& other) {
  std::coroutine_handle<> parked;
  weft::start_fiber([&] {
    const test::counted local;
    other.wait(parked);
  });
  parked.destroy();

  CHECK(fiber([&](const fiber& self, int) {
          const test::counted local;
          return other.suspend(self), 0;
        }).resume() == 1);

  context home = context::current();
  std::optional<context> away = weft::resumable(weft::fixedsize(), [&] {
    const test::counted local;
    other.go_to(home, *away);
  });
  (*away)();
  away.reset();

  other.drop(weft::callcc([](continuation&& caller) {
    const test::counted local;
    return caller.resume(2L);
  }));

  weft::generator<int>([&](auto& yield) {
    const test::counted local;
    other.yield(yield);
  }).begin();
  CHECK(test::counted::alive == 0);
}

const guest own{
    host,
    [](std::coroutine_handle<>& parked) { weft::await(park{{}, &parked}); },
    [](const fiber& self) { self.suspend(1); },
    [](context& target, const context& expected) {
      CHECK(context::current() == expected);
      target();
    },
    [](continuation c) { CHECK(c.get_data<long>() == 2); },
    [](weft::generator<int>::yielder& yield) { yield(1); }};

} // namespace

#ifdef LIBRARY

extern "C" [[gnu::visibility("default")]] const guest* exported() {
  return &own;
}

#else

static const guest* load(const char* path) {
  void* const library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  CHECK(library != nullptr);
  return reinterpret_cast<const guest* (*)()>(dlsym(library, "exported"))();
}

int main(int /*argc*/, char** argv) {
  const guest* const all[] = {&own, load(argv[1]), load(argv[2])};
  const auto meet = [&] {
    for (const guest* a : all)
      for (const guest* b : all)
        a->host(*b);
  };
  meet();
  std::thread(meet).join();
}

#endif
