// HWASan is not mistaken for AddressSanitizer, and lets exceptions through.
// Skipped elsewhere, because Debian has no sanitizer runtimes for cross compilers.
// REQUIRES: x86_64
// RUN: %cxx -O2 -fsanitize=hwaddress -fsanitize-hwaddress-experimental-aliasing \
// RUN:   -fuse-ld=lld %s -o %t && timeout -s KILL 20 %t

#include "check.hpp"

int main() {
  static fiber_context home;
  fiber_context f([](fiber_context&& caller) {
    CHECK(test::throws<int>([&] { test::resume(caller); }));
    return std::move(home);
  });
  test::resume(f);
  CHECK(!std::move(f).resume_with([](fiber_context&& from) -> fiber_context {
    home = std::move(from);
    throw 1;
  }));
}
