// Each reason in a program to leave a fiber alone is named.
// REQUIRES: x86_64 || aarch64
// RUN: %cxx -O2 -fweft-elide -S %s -o %t.s -Rpass=weft -Rpass-missed=weft \
// RUN:   2> %t.log
// RUN: FileCheck %s < %t.log
// RUN: grep 'is elided' %t.log | count 1

#include <csetjmp>
#include <fiber_context>
#include <weft/continuation.hpp>
#include <weft/generator.hpp>

using fiber = std::fiber_context;
using numbers = weft::generator<int>;
using yielder = numbers::yielder;

void use(const void*) noexcept;
void may_throw();
bool decide() noexcept;

[[gnu::always_inline]] inline void drain(numbers&& all) {
  for (const int n : all)
    use(reinterpret_cast<const void*>(n));
}

[[gnu::always_inline]] inline void finish(fiber& f) {
  while (f)
    f = std::move(f).resume();
}

// CHECK-DAG: :[[@LINE+2]]:{{.*}} not elided: its handle is returned {{.*}}, and its maker cannot be inlined: it is noinline
[[gnu::noinline]] numbers returned() {
  return numbers([](auto& yield) { yield(1); });
}

// CHECK-DAG: :[[@LINE+2]]:{{.*}} not elided: its handle is stored through an argument
void handed_back(fiber& out) {
  out = fiber([](fiber&& from) { return std::move(from); });
}

fiber global;

void stored() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: its handle is stored where other code can reach it (elision_refused.cpp:[[@LINE+2]])
  fiber f([](fiber&& from) {
    global = std::move(from);
    use(nullptr);
    return std::move(global);
  });
  finish(f);
}

void elsewhere(yielder&);
void (*pointer)(yielder&);
[[gnu::noinline]] static void kept_apart(yielder& yield) { yield(1); }
[[gnu::weak]] void replaceable(yielder& yield) { yield(1); }

static void walk(yielder& yield) {
  if (decide())
    walk(yield);
  yield(1);
  if (decide())
    walk(yield);
  use(nullptr);
}

void calls() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: its handle is passed to 'elsewhere({{.*}})', which cannot be inlined: its body is in another file
  drain(numbers([](auto& yield) { elsewhere(yield); }));
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: its handle is passed to 'kept_apart({{.*}})', which cannot be inlined: it is noinline
  drain(numbers([](auto& yield) { kept_apart(yield); }));
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: its handle is passed to 'walk({{.*}})', which cannot be inlined: it is recursive
  drain(numbers([](auto& yield) { walk(yield); }));
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: {{.*}} cannot be inlined: another definition may replace it
  drain(numbers([](auto& yield) { replaceable(yield); }));
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: its handle is passed to an indirect call
  drain(numbers([](auto& yield) { pointer(yield); }));
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: its handle is passed to inline assembly
  drain(numbers([](auto& yield) { asm volatile("" : : "r"(&yield)); }));
}

std::jmp_buf place;

void frames(unsigned size) {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: {{.*}} cannot be inlined: it allocates on the stack
  drain(numbers([size](auto& yield) {
    use(__builtin_alloca(size));
    yield(1);
  }));
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: {{.*}} cannot be inlined: it calls setjmp
  drain(numbers([](auto& yield) { yield(setjmp(place)); }));
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: it would add {{1[0-9][0-9][0-9]}} bytes to the frame of its maker [
  drain(numbers([](auto& yield) {
    char buffer[1000];
    use(buffer);
    yield(1);
  }));
}

void (*pointer_to_recursion)();

void recursion() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: it would add {{[0-9]+}} bytes to the frame of its maker, which may be recursive
  drain(numbers([](auto& yield) {
    char buffer[150];
    use(buffer);
    yield(1);
  }));
  pointer_to_recursion();
}

// Each of these would fit alone.
void several() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: it would add {{[0-9]+}} bytes to the frame of its maker [
  numbers first([](auto& yield) {
    char buffer[250];
    use(buffer);
    yield(1);
  });
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} is elided into 'several()'
  numbers second([](auto& yield) {
    char buffer[250];
    use(buffer);
    yield(1);
  });
  first.begin();
  second.begin();
}

[[clang::preserve_none]] int clobbers_all() noexcept;

void base_pointer() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: 'clobbers_all()' may change a register that the merged frame needs
  drain(numbers([](auto& yield) { yield(clobbers_all()); }));
}

void maker_jumps() {
  if (setjmp(place) == 0)
    // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: its maker calls setjmp
    drain(numbers([](auto& yield) { yield(1); }));
}

void maker_has_label() {
again:
  use(&&again);
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: its maker takes the address of a label
  drain(numbers([](auto& yield) { yield(1); }));
}

[[gnu::noinline]] void either(fiber& other) {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: a switch may go to it or to another fiber
  fiber own([](fiber&& from) { return std::move(from); });
  (decide() ? std::move(own) : fiber(std::move(other))).resume();
  finish(own);
}

void given_away(fiber& other) {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: its handle is passed to another fiber
  fiber own([](fiber&& from) { return std::move(from); });
  other = std::move(other).resume_with([&](fiber&& from) {
    finish(own);
    return std::move(from);
  });
}

void outlives() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: it may not have ended when its maker does
  auto* const leaked = new numbers([](auto& yield) {
    int local = 0;
    use(&local);
    yield(1);
  });
  leaked->begin();
}

void overlap() {
  numbers older;
  do {
    // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: the previous one that was made here may still be alive
    numbers newer([](auto& yield) { yield(1); });
    older = std::move(newer);
  } while (decide());
}

void destroys_itself() {
  numbers own;
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: it may get to '{{.*}}orphan{{.*}}', which needs a real fiber
  own = numbers([&](auto&) { own = {}; });
  own.begin();
}

void uncaught() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: an exception from 'may_throw()' could leave its entry function
  fiber f([](fiber&& from) {
    may_throw();
    return std::move(from);
  });
  finish(f);
}

extern "C" unsigned* __cxa_get_globals() noexcept;

void reads_state() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: it looks at the exception state directly
  drain(numbers([](auto& yield) { yield(__cxa_get_globals()[2]); }));
}

void not_isolated() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: it may suspend in 'use(void const*)', and be dropped there
  weft::callcc([](weft::continuation&& caller) {
    use(nullptr);
    return std::move(caller);
  });
}

void* stack_pointer_of_suspended() {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} not elided: the record that its handle points at may be accessed (elision_refused.cpp:[[@LINE+5]])
  fiber f([](fiber&& from) { return std::move(from).resume(); });
  f = std::move(f).resume();
  void** record = nullptr;
  __builtin_memcpy(&record, static_cast<void*>(&f), sizeof record);
  void* const found = record[1];
  finish(f);
  return found;
}
