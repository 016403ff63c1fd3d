// Objects built in every way switch to one another in one program.
// The checks of the disassembly are for x86-64; any_target.cpp serves the rest.
// REQUIRES: x86_64
// DEFINE: %{player} = -std=c++20 -O2 -I%root/test/support %S/Inputs/player.cpp
// RUN: weft-clang++ %{player} -Dplayer=a -c -o %t.a.o
// RUN: weft-clang++ %{player} -Dplayer=b -c -o %t.b.o -fweft-switch=call
// RUN: g++ %{player} -Dplayer=c -c -o %t.c.o -I%build/include
// RUN: clang++ %{player} -Dplayer=d -c -o %t.d.o -I%build/include
// RUN: weft-clang++ %{player} -Dplayer=e -fPIC -shared -fvisibility=hidden -o %t.so
// RUN: %matrix basic,gcc %s %t.a.o %t.b.o %t.c.o %t.d.o %t.so -Wno-comment
//
// And under LTO, where each switch keeps the kind that its file asked for.
// DEFINE: %{lto} =
// DEFINE: %{link} = \
// DEFINE:   weft-clang++ %{lto} %{player} -Dplayer=a -c -o %t.a.o && \
// DEFINE:   weft-clang++ %{lto} %{player} -Dplayer=b -c -o %t.b.o -fweft-switch=call && \
// DEFINE:   %cxx -O2 %{lto} -ffunction-sections -Wl,--gc-sections %s \
// DEFINE:     %t.a.o %t.b.o %t.c.o %t.d.o %t.so -o %t && %run %t && \
// DEFINE:   llvm-objdump -dC %t > %t.s && \
// DEFINE:   FileCheck --check-prefix=A %s < %t.s && \
// DEFINE:   FileCheck --check-prefix=B %s < %t.s
// REDEFINE: %{lto} = -flto
// RUN: %{link}
// REDEFINE: %{lto} = -flto=thin
// RUN: %{link}
//
// A:     {{^[0-9a-f]+}} <void weft::detail::start<{{.*}}<a(int&)
// A-NOT: __weft_resume_with
// A:     jmpq *(%rdi)
// B:     {{^[0-9a-f]+}} <void weft::detail::start<{{.*}}<b(int&)
// B-NOT: jmpq *(%rdi)
// B:     __weft_resume_with

#include "check.hpp"

fiber_context a(int&), b(int&), c(int&), d(int&), e(int&);

int main() {
  int total = 0;
  fiber_context all[] = {a(total), b(total), c(total), d(total), e(total)};
  while (all[0])
    for (fiber_context& f : all)
      test::resume(f);
  CHECK(total == 20);
}
