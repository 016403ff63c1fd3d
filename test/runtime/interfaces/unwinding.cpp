// A drop completes whatever the fiber's handlers do, or stops with a message.
// model.cpp has the plain cases.
// RUN: %cxx -O2 %s -o %t && %run %t
// RUN: %cxx -O2 -fweft-elide %s -o %t && %run %t
// RUN: %if thorough %{ %cxx -O2 -fweft-compact %s -o %t && %run %t %}
// RUN: %if native %{ %cxx -O0 -stdlib=libc++ %s -o %t && %t %}
// RUN: %if native %{ g++ -std=c++20 -fno-rtti -I%root/test/support -I%build/include %s %build/lib/libweft.a -o %t && %t %}

#include "check.hpp"

#include <functional>
#include <future>
#include <ostream>
#include <pthread.h>
#include <weft/await.hpp>
#include <weft/continuation.hpp>
#include <weft/execution_context.hpp>
#include <weft/fiber.hpp>
#include <weft/generator.hpp>

using weft::continuation;
using suspender = const std::function<void()>&;
using body = const std::function<void(suspender)>&;

// Each runs the body until it suspends, and drops it.
static void drop_generator(body f) {
  weft::generator<int>([&](auto& yield) { f([&] { yield(1); }); }).begin();
}
static void drop_continuation(body f) {
  weft::callcc([&](continuation&& caller) {
    f([&] { caller = caller.resume(); });
    return std::move(caller);
  });
}
static void drop_context(body f) {
  auto home = weft::execution_context::current();
  weft::resumable(weft::fixedsize(), [&] { f([&] { home(); }); })();
}
static void drop_fiber(body f) {
  weft::fiber<int, int>([&](auto& self, int) {
    f([&] { self.suspend(); });
    return 0;
  }).resume();
}
static void drop_task(body f) {
  weft::on_fiber([&] {
    f([] { weft::await(std::suspend_always()); });
  }).await_ready();
}

struct sink : std::streambuf {
  explicit sink(suspender s) : suspend(s) {}
  int overflow(int c) override { return suspend(), c; }
  suspender suspend;
};

static void writes_to_a_stream(suspender suspend) {
  const test::counted local;
  sink buffer(suspend);
  std::ostream out(&buffer);
  out << "more than one character";
#if defined(__GLIBCXX__) && defined(__cpp_rtti)
  CHECK(false); // This library's streams let the exception pass.
#endif
}

static void runs_a_packaged_task(suspender suspend) {
  const test::counted local;
  static std::packaged_task<void()> job;
  job = std::packaged_task<void()>(suspend);
  job();
}

static void is_deaf(suspender suspend) {
  for (;;)
    test::throws<weft::unwind_exception>(suspend);
}

static void flushes_at_its_end(suspender suspend) {
  struct flusher : test::counted {
    suspender flush;
    ~flusher() {
      for (int i = 0; i != 200'000; ++i)
        try {
          flush();
        } catch (...) { // Not every interface can skip a suspension.
          return;
        }
    }
  } const local{{}, suspend};
  suspend();
}

// What is kept may be thrown again anywhere, and is then like any exception.
static void a_kept_exception_is_harmless(void (*drop)(body)) {
  std::exception_ptr kept;
  drop([&](suspender suspend) {
    try {
      suspend();
    } catch (...) {
      kept = std::current_exception();
    }
  });
  weft::generator<int> other([&](auto&) { std::rethrow_exception(kept); });
  CHECK(test::throws<weft::unwind_exception>([&] { other.begin(); }));
}

static void a_generator_flushes_after_swallowing() {
  drop_generator([](suspender suspend) {
    struct buffer {
      suspender flush;
      ~buffer() {
        for (int i = 0; i != 8192; ++i)
          flush();
      }
    } const local{suspend};
    CHECK(test::throws<weft::unwind_exception>(suspend));
  });
  drop_generator([](suspender suspend) {
    CHECK(test::throws<weft::unwind_exception>(suspend));
    for (;;)
      suspend();
  });
}

static void retiring_survives_a_handler() {
  const weft::fiber<int, int> outer([](auto& self, int) {
    weft::fiber<int, int>([&](auto&, int) {
      CHECK(test::throws<weft::unwind_exception>([&] { self.retire(5); }));
      return 0;
    }).resume();
    CHECK(false);
    return 0;
  });
  CHECK(outer.resume() == 5);
}

static void unwind_context_survives_a_handler() {
  CHECK(!weft::callcc([](continuation&& caller) {
    CHECK(test::throws<weft::unwind_exception>(
        [&] { weft::unwind_context(std::move(caller)); }));
    return continuation();
  }));
}

static void a_helper_on_the_victims_stack_is_not_the_victim() {
  struct carved {
    std::span<std::byte> memory;
    [[nodiscard]] std::span<std::byte> allocate() const { return memory; }
    static void deallocate(std::span<std::byte>) {}
  };
  struct helper : test::counted {
    [[gnu::noinline]] ~helper() {
      alignas(16) std::byte local[64 << 10];
      weft::callcc(std::allocator_arg, carved{local},
                   [](continuation&& c) { return std::move(c); });
    }
  };
  drop_continuation([](suspender suspend) {
    const helper local;
    std::function<void()>(
        [&] { test::opaque(__builtin_alloca(20'000)), suspend(); })();
  });
  CHECK(test::counted::alive == 0);
}

static void an_escaping_exception_is_named() {
  CHECK(test::in_child([] {
          weft::callcc([](continuation&& caller) -> continuation {
            const continuation local = std::move(caller);
            throw std::runtime_error("the cause");
          });
        }).said("the cause"));
}

int main() {
  a_helper_on_the_victims_stack_is_not_the_victim();
  an_escaping_exception_is_named();
  for (const auto drop : {drop_generator, drop_continuation, drop_context,
                          drop_fiber, drop_task}) {
    for (const auto f :
         {writes_to_a_stream, runs_a_packaged_task, flushes_at_its_end}) {
      drop(f);
      CHECK(test::counted::alive == 0);
    }
    a_kept_exception_is_harmless(drop);
    CHECK(test::terminates(
        [&] { drop([](suspender) { pthread_exit(nullptr); }); },
        "pthread_exit"));
#ifdef __x86_64__ // An emulator takes minutes over so many throws.
    CHECK(test::terminates([&] { drop(is_deaf); }, "will not end"));
#else
    static_cast<void>(is_deaf);
#endif
  }
  a_generator_flushes_after_swallowing();
  retiring_survives_a_handler();
  unwind_context_survives_a_handler();
  CHECK(test::terminates(
      [] {
        weft::callcc(
            [](continuation&& caller) { return caller = {}, continuation(); });
      },
      "thread's own stack"));
}
