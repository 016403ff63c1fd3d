// Each flag and construct that gives a fiber a default stack is named.
// DEFINE: %{try} = %cxx -O2 -fweft-compact -S %s -o %t.s -Rpass-missed=weft
// DEFINE: %{says} = 2>&1 | FileCheck %s -DWHY
// CHECK: gets a default stack, and is not compact: [[WHY]]
//
// RUN: %{try} 2>&1 | not grep 'not compact'
// RUN: %{try} -fsanitize=address %{says}='a sanitizer watches its stack'
// RUN: %{try} -fweft-checks %{says}='-fweft-checks lists it for debuggers'
// RUN: %{try} -fweft-boost %{says}='-fweft-boost makes its records too long'
// RUN: %{try} -DBEFORE='use(__builtin_alloca(size))' \
// RUN:   %{says}='it allocates on the stack'
// RUN: %if x86_64 %{ %{try} -DBEFORE='static void* place[5]; __builtin_setjmp(place)' \
// RUN:   %{says}='it calls setjmp' %}
// RUN: %if aarch64 %{ %{try} -march=armv9-a -include arm_sve.h \
// RUN:   -DBEFORE='svint32_t v; asm volatile("" : "=w"(v))' \
// RUN:   -DAFTER='asm volatile("" :: "w"(v))' \
// RUN:   %{says}='it keeps a scalable vector across a switch' %}
// RUN: %if aarch64 %{ %{try} -march=armv9-a -include arm_sve.h \
// RUN:   -DBEFORE='svint32_t v; use(&v)' -DAFTER='use(&v)' \
// RUN:   %{says}='it has a scalable vector in memory' %}

#include <fiber_context>

#ifndef BEFORE
#define BEFORE
#endif
#ifndef AFTER
#define AFTER
#endif

void use(const void*) noexcept;
extern int size;

std::fiber_context make() {
  return std::fiber_context([](std::fiber_context&& caller)
                                __attribute__((always_inline)) {
                                  BEFORE;
                                  caller = std::move(caller).resume();
                                  AFTER;
                                  return std::move(caller);
                                });
}
