// The feature-test macro is in <version> too.
// RUN: %cxx -fsyntax-only %s
// RUN: %if native %{ %cxx -fsyntax-only -stdlib=libc++ -std=c++26 %s %}

#include <version>

static_assert(__cpp_lib_fiber_context == 202310L);
static_assert(__cpp_lib_span > 0, "the library's own macros are still there");
