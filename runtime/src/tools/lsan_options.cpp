// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Gives Weft's options to a LeakSanitizer that is linked statically. That has a
// weak __lsan_default_options, which wins over ours, and the program may have a
// strong one. So the driver and the CMake target have the linker wrap it.

#include "fiber.h"

#include <initializer_list>

extern "C" [[gnu::weak, gnu::visibility("default")]] const char*
__real___lsan_default_options();

// Later options override earlier ones. It is too early to call libc, which the
// compiler would do for these loops if they were not volatile.
extern "C" const char* __wrap___lsan_default_options() {
  static char both[4096];
  const char* const theirs = __real___lsan_default_options();
  volatile char* next = both;
  for (const char* options : {weft::detail::tools::lsan::options(), theirs})
    for (; options != nullptr && *options != '\0'; ++options) {
      if (next == both + sizeof both - 1)
        return theirs;
      *next++ = *options;
    }
  return both;
}
