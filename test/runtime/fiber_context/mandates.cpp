// Each broken Mandate gives one error, and no others follow from it.
// RUN: %cxx -fsyntax-only -Xclang -verify -Xclang -verify-ignore-unexpected=note %s
// Wrong on purpose.

#include <fiber_context>
#include <memory>

using std::fiber_context;

void misuse(fiber_context f, std::span<std::byte> stack) {
  // expected-error@*:* 2 {{entry function must be callable as std::fiber_context(std::fiber_context&&)}}
  fiber_context no_parameter([] {});
  fiber_context no_result([](fiber_context&&) {}, stack, [](auto) {});

  auto move_only = [p = std::unique_ptr<int>()](fiber_context&& c) {
    return std::move(c);
  };
  // expected-error@*:* {{entry function must be copyable, or movable}}
  fiber_context copied(move_only);

  // expected-error@*:* {{deleter must be callable with a std::span<std::byte>}}
  fiber_context bad_deleter(std::move(move_only), stack, [](int) {});

  // expected-error@*:* {{function passed to resume_with must be callable as}}
  std::move(f).resume_with([](int) {});
}
