// The header needs no recent C++, is silent under strict warnings, may stand in
// an extern "C" block, and agrees with the declarations that <fiber_context> uses.
// Skipped for other targets, since it runs nothing.
// REQUIRES: native
// DEFINE: %{flags} = -O2 -Wall -Wextra -Wpedantic -Wundef -Wold-style-cast -Werror -I%build/include %s
// RUN: g++ -std=c++98 %{flags} -fsyntax-only
// RUN: weft-clang++ -std=c++98 %{flags} -fsyntax-only
// RUN: g++ -std=c++11 %{flags} -flto -fPIC -shared -o %t.so

extern "C" {
#include <weft/context.h>
}

void* pass(void* target) { return weft_context_switch(target, target).from; }

#if __cplusplus >= 201103L
#include <weft/detail/switch.hpp>

void* resume(void* target) {
  return weft::detail::switch_to(target, nullptr, nullptr).from;
}
#endif
