// Remarks point at the user's line, not into the header.
// RUN: %cxx -O2 -Rpass=weft -Rpass-missed=weft -fno-weft-can-suspend -Xclang -verify -S %s -o %t.s
// RUN: FileCheck %s < %t.s

#include <fiber_context>

using std::fiber_context;
void log();

// The handle is stored before the jump, and nothing is sent to the target.
// CHECK-LABEL: park
// CHECK-NOT:   {{inject|24\(%rdi\)|call}}
// CHECK:       jmpq *(%rdi)
void park(fiber_context& next, fiber_context& slot) {
  // expected-remark@+2 {{injected function runs before the jump}}
  // expected-remark@+1 {{fiber switch lowered in place, keeping 0 live values}}
  std::move(next).resume_with([&](fiber_context&& self) {
    slot = std::move(self);
    return fiber_context();
  });
}

void noisy(fiber_context& next) {
  // expected-remark@+2 {{costs an indirect call because it calls 'log()'}}
  // expected-remark@+1 {{fiber switch lowered in place, keeping 1 live value}}
  next = std::move(next).resume_with([](fiber_context&& self) {
    log();
    return std::move(self);
  });
}

void cancel(fiber_context& next) {
  // expected-remark@+2 {{costs an indirect call because it may throw}}
  // expected-remark@+1 {{fiber switch lowered in place}}
  std::move(next).resume_with(
      [](fiber_context&&) -> fiber_context { throw 1; });
}
