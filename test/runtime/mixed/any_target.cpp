// Objects that switch in place and by calls, a shared library, and GCC's code.
// DEFINE: %{player} = %cxx -O2 %S/Inputs/player.cpp
// RUN: %{player} -Dplayer=a -c -o %t.a.o
// RUN: %{player} -Dplayer=b -c -o %t.b.o -fweft-switch=call
// RUN: %{player} -Dplayer=c -fPIC -shared -fvisibility=hidden -o %t.so
// RUN: %matrix basic %s %t.a.o %t.b.o %t.so
// RUN: %{player} -Dplayer=a -fPIC -shared -o %t.a.so
// RUN: %{player} -Dplayer=b -fPIC -shared -o %t.b.so -fweft-switch=call
// RUN: %matrix gcc %s %t.a.so %t.b.so %t.so

#include "check.hpp"

fiber_context a(int&), b(int&), c(int&);

int main() {
  int total = 0;
  fiber_context all[] = {a(total), b(total), c(total)};
  while (all[0])
    for (fiber_context& f : all)
      test::resume(f);
  CHECK(total == 12);
}
