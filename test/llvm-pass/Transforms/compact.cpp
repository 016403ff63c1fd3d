// Remarks give the size of a block, and say where its fiber keeps a stack.
// RUN: %cxx -O2 -fweft-compact -fweft-elide -mllvm -verify-machineinstrs -S %s -o %t.s \
// RUN:   -Rpass=weft -Rpass-missed=weft 2> %t.log
// RUN: FileCheck %s < %t.log
// RUN: %cxx -O0 -fweft-compact -S %s -o /dev/null -Rpass-missed=weft 2>&1 \
// RUN:   | FileCheck %s --check-prefix=O0

#include <alloca.h>
#include <csetjmp>
#include <cstdlib>
#include <cstring>
#include <fiber_context>
#include <weft/generator.hpp>

using fiber = std::fiber_context;

void use(const void*) noexcept;
char* search(char*) noexcept;

inline void yield(fiber& caller) { caller = std::move(caller).resume(); }
[[gnu::noinline]] void yield_apart(fiber& caller) { yield(caller); }

// O0: :[[@LINE+3]]:{{.*}} gets a default stack, and is not compact: it is not optimised
fiber counting(long& total) {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is compact, and keeps {{80|96}} bytes
  return fiber([&total](fiber&& caller) {
    for (long n = 0; total >= 0; ++n) {
      char scratch[1000];
      use(scratch);
      total += n;
    }
    for (long n = 0; total < 0; ++n) {
      total += n;
      yield(caller);
    }
    return std::move(caller);
  });
}

fiber with_array() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is compact, and keeps 10{{..}} bytes
  return fiber([](fiber&& caller) {
    char kept[1000];
    use(kept);
    yield(caller);
    use(kept);
    return std::move(caller);
  });
}

long measure(char* text) noexcept;

fiber with_scratch() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is compact, and keeps 80 bytes
  return fiber([](fiber&& caller) -> fiber {
    for (;; yield(caller)) {
      alignas(128) char text[4096];
      text[measure(text)] = 0;
      use(text + std::strlen(text));
    }
  });
}

// LLVM computes `text + offset` once, before the loop.
fiber with_hoisted_address() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is compact, and keeps 20{{..}} bytes
  return fiber([](fiber&& caller) -> fiber {
    for (const long offset = measure(nullptr);; yield(caller)) {
      char text[2000];
      use(text + offset);
    }
  });
}

// The answer may be taken to hold for the next lifetime too.
fiber with_ordered_address(char* other) {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is compact, and keeps 30{{..}} bytes
  return fiber([other](fiber&& caller) -> fiber {
    for (;; yield(caller))
      if (char text[3000]; +text < other)
        use(text);
  });
}

// The place at which it waits would tell the answer.
fiber with_equated_address() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is compact, and keeps 30{{..}} bytes
  return fiber([](fiber&& caller) {
    for (;; yield(caller))
      if (char text[3000]; text == search(text))
        return std::move(caller);
  });
}

fiber with_outliving_key(void (*forget)(long) noexcept) {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is compact, and keeps 30{{..}} bytes
  return fiber([forget](fiber&& caller) {
    long key = 0;
    {
      char text[3000];
      use(text);
      key = reinterpret_cast<long>(text);
    }
    yield(caller);
    forget(key);
    return std::move(caller);
  });
}

long noted;

[[gnu::noinline]] void note(const char* text) noexcept {
  noted = reinterpret_cast<long>(text);
}

// One call that only writes may stand for those of later lifetimes.
fiber with_noted_address() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is compact, and keeps 30{{..}} bytes
  return fiber([](fiber&& caller) -> fiber {
    for (;; yield(caller)) {
      char text[3000];
      note(text);
      use(text);
    }
  });
}

// These comparisons give the same answers wherever the buffer lies.
fiber with_compared_pointers() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is compact, and keeps 80 bytes
  return fiber([](fiber&& caller) -> fiber {
    for (;; yield(caller)) {
      char text[3000];
      for (char* next = text; next < text + measure(text); ++next)
        if (next != std::strchr(text, ' '))
          use(next);
    }
  });
}

struct small_text {
  char* start = inside;
  char inside[3000];
};

// A container that tells its own buffer from the heap's then waits at the same
// place either way.
fiber with_small_buffers() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is compact, and keeps 80 bytes
  return fiber([](fiber&& caller) -> fiber {
    for (;; yield(caller)) {
      small_text text;
      use(&text);
      if (text.start != text.inside)
        std::free(text.start);
      char few[3000];
      char* room =
          measure(text.inside) < 3000 ? few : new (std::nothrow) char[9000];
      use(room);
      if (room != few)
        delete[] room;
    }
  });
}

fiber out_of_sight() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} keeps its stack while it waits in 'yield_apart{{.*}} it is noinline
  return fiber([](fiber&& caller) {
    yield_apart(caller);
    return std::move(caller);
  });
}

void yield_elsewhere(fiber& caller);

fiber in_another_file() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} keeps its stack while it waits anywhere, as no switch is in sight; 'yield_elsewhere
  return fiber([](fiber&& caller) {
    yield_elsewhere(caller);
    return std::move(caller);
  });
}

[[noreturn]] void serve(fiber& caller);

fiber never_returning() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} no switch is in sight; 'serve
  return fiber([](fiber&& caller) -> fiber { serve(caller); });
}

struct range {
  char *begin, *end;
};
range receive(fiber& caller);

fiber returning_two_pointers() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} no switch is in sight; 'receive
  return fiber([](fiber&& caller) {
    receive(caller);
    return std::move(caller);
  });
}

fiber allocating(int size) {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} gets a default stack, {{.*}} allocates on the stack
  return fiber([size](fiber&& caller) {
    use(alloca(size));
    yield(caller);
    return std::move(caller);
  });
}

weft::generator<int> jumping(std::jmp_buf place) {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} gets a default stack, {{.*}} it calls setjmp
  return weft::generator<int>([place](auto& give) { give(setjmp(place)); });
}

inline void yield_with_room(fiber& caller, int size) {
  use(alloca(size));
  yield(caller);
}

fiber allocating_once(int size) {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} keeps its stack while {{.*}}yield_with_room{{.*}} allocates on the stack
  return fiber([size](fiber&& caller) {
    yield_with_room(caller, size);
    yield(caller);
    return std::move(caller);
  });
}

long produce() noexcept;

// Its generator is elided, which leaves an alloca that never runs.
static void relay(fiber& caller) {
  for (const long n : weft::generator<long>([](auto& give) {
         for (;;)
           give(produce());
       })) {
    use(&n);
    yield(caller);
  }
}

fiber with_elided_helper() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} fiber is compact, and keeps 1{{..}} bytes
  return fiber([](fiber&& caller) {
    relay(caller);
    relay(caller);
    return std::move(caller);
  });
}

fiber waiting_in_elided() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} keeps its stack while it waits in an elided fiber
  return fiber([](fiber&& caller) {
    for (const long n : weft::generator<long>([&](auto& give) {
           for (;; yield(caller))
             give(produce());
         }))
      use(&n);
    return std::move(caller);
  });
}

fiber over_aligned() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} is not compact: it keeps something that is aligned to more than 64
  return fiber([](fiber&& caller) {
    alignas(128) char kept[8];
    use(kept);
    yield(caller);
    return std::move(caller);
  });
}

fiber huge() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} is not compact: it would keep a megabyte or more
  return fiber([](fiber&& caller) {
    char kept[1 << 20];
    use(kept);
    yield(caller);
    return std::move(caller);
  });
}
