// What an elided fiber calls has a whole stack, whatever its maker is left with.
// RUN: %matrix elision %s
// RUN: %if native %{ %cxx -O2 -gdwarf-4 -fweft-elide %s -o %t && \
// RUN:   valgrind -q --error-exitcode=1 %t quick %}

#include "check.hpp"
#include <algorithm>
#include <cmath>
#include <cstdarg>
#include <weft/continuation.hpp>
#include <weft/generator.hpp>

using numbers = weft::generator<long>;

namespace {

[[gnu::noinline]] long use_stack(long kib) {
  volatile char frame[1024];
  frame[kib] = 1;
  return kib == 0 ? 0 : use_stack(kib - 1) + frame[kib];
}

// It has no effects, so LLVM would be free to move a call of it.
[[gnu::noinline, gnu::const]] long use_stack_purely(long kib) noexcept {
  return use_stack(kib);
}

[[gnu::noinline]] long add_up(int count, ...) {
  va_list rest;
  va_start(rest, count);
  long sum = 0;
  for (; count != 0; --count)
    sum += va_arg(rest, long);
  va_end(rest);
  return sum;
}

[[gnu::noinline]] long hungry(long kib) {
  long sum = 0;
  for (const long n : numbers([kib](auto& yield) {
         for (long i = 0; i != kib / 25; ++i)
           yield(use_stack(kib) + use_stack_purely(kib) +
                 add_up(10, i, i, i, i, i, i, i, i, i, -9 * i));
       }))
    sum += n;
  return sum;
}

[[gnu::noinline, maybe_unused]] long round_down(double x) {
  numbers one([x](auto& yield) { yield(static_cast<long>(std::floor(x))); });
  return *one.begin();
}

void on_a_tiny_stack() {
  static constexpr std::byte canary{0xa5};
  alignas(16) static std::byte memory[1 << 20];
  CHECK(hungry(100) == 800); // This binds the functions that it calls.
  std::ranges::fill(memory, canary);
  const std::span<std::byte> stack = std::span(memory).last(2048);
  fiber_context(
      [](fiber_context&& caller) {
        CHECK(hungry(100) == 800);
#ifdef __x86_64__ // Only there can the compiler keep this from being bound lazily.
        CHECK(round_down(test::opaque(2.5)) == 2);
#endif
        return std::move(caller);
      },
      stack, [](std::span<std::byte>) {})
      .resume();
  CHECK(std::all_of(memory, stack.data(),
                    [](std::byte each) { return each == canary; }));
}

[[gnu::noinline]] const std::byte* stack_of_producer() {
  const std::byte* bottom = nullptr;
  for ([[maybe_unused]] const long n : numbers([&](auto& yield) {
         bottom = weft::current_stack().data();
         yield(0);
         CHECK(false);
       }))
    break;
  return bottom;
}

[[gnu::noinline]] void wait_for(weft::continuation& other) {
  other = other.resume();
}

// The unwinding starts on the borrowed stack, and must go on in the maker.
void drop_while_in_producer() {
  weft::callcc(std::allocator_arg, weft::protected_fixedsize(1 << 16),
               [](weft::continuation&& caller) {
                 const test::counted outer;
                 for ([[maybe_unused]] const long n : numbers([&](auto& yield) {
                        const test::counted inner;
                        wait_for(caller);
                        yield(0);
                      }))
                   CHECK(false);
                 return std::move(caller);
               });
  CHECK(test::counted::alive == 0);
}

[[gnu::noinline]] void produce_and_leave(fiber_context& caller) {
  for (const long n : numbers([&](auto& yield) {
         caller = std::move(caller).resume();
         yield(1);
       }))
    CHECK(n == 1);
}

// A record lies just above the stack pointer that it holds.
void inspect_record_of_producer() {
  fiber_context maker = weft::make_fiber(weft::protected_fixedsize(1 << 16),
                                         [](fiber_context&& caller) {
                                           produce_and_leave(caller);
                                           return std::move(caller);
                                         });
  maker = std::move(maker).resume();
  const auto* const record =
      static_cast<std::uintptr_t*>(weft::detail::fiber_access::peek(maker));
  CHECK(reinterpret_cast<std::uintptr_t>(record) - record[1] < 4096);
  CHECK(!std::move(maker).resume());
}

} // namespace

int main(int argc, char**) {
  const std::byte* const first = stack_of_producer();
  CHECK(first != nullptr && first != weft::current_stack().data());
  drop_while_in_producer();
  CHECK(hungry(100) == 800);
  if (argc > 1)
    return 0;

  CHECK(stack_of_producer() == first); // It was given back.
  on_a_tiny_stack();
  inspect_record_of_producer();
  const test::outcome overflow =
      test::in_child([] { CHECK(hungry(1000) == 0); });
  CHECK(overflow.killed_by(SIGSEGV) && overflow.said("stack overflow"));
}
