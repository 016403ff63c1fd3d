// Boost's behaviour, in Boost's language modes, and in place.
// DEFINE: %{cxx} = weft-clang++ -Wall -Wextra -Werror -pedantic -fweft-boost -mllvm -verify-machineinstrs %s -lboost_context -o %t
// RUN: %{cxx} -std=c++11 -O2 -Rpass=weft 2>&1 | grep -c 'lowered in place' && %t
// RUN: %{cxx} -std=c++17 -O0 && %t
// RUN: %{cxx} -std=c++23 -O2 -flto -fno-weft-fenv && %t
// RUN: %{cxx} -std=c++14 -O2 -fweft-switch=call && %t
// RUN: %{cxx} -std=c++14 -O1 -fsanitize=address && %t 2>&1 | count 0
// RUN: %{cxx} -std=c++14 -O2 -static && %t

#undef NDEBUG
#include <boost/context/fiber.hpp>
#include <cassert>
#include <cfenv>
#include <cstring>
#include <cxxabi.h>
#include <thread>

using boost::context::fiber;

#ifndef WEFT_FENV
#define WEFT_FENV 0
#endif

// Visible to the optimiser, and reuses the stack at once.
struct scribbling_allocator {
  static boost::context::stack_context allocate() {
    alignas(16) static char memory[1 << 16];
    boost::context::stack_context stack;
    stack.size = sizeof memory;
    stack.sp = std::end(memory);
    return stack;
  }
  __attribute__((no_sanitize("address"))) static void
  deallocate(boost::context::stack_context& stack) {
    for (int i = 1; i != 4096; ++i)
      static_cast<char*>(stack.sp)[-i] = static_cast<char>(i);
  }
};

// From 1.88, Boost itself copies the exception state around each switch.
struct saved_exceptions {
  char copy[12];
  saved_exceptions() {
    std::memcpy(copy, abi::__cxa_get_globals(), sizeof copy);
  }
  ~saved_exceptions() {
    std::memcpy(abi::__cxa_get_globals(), copy, sizeof copy);
  }
};

static void resume(fiber& f, bool as_later_boost) {
  if (as_later_boost) {
    const saved_exceptions saved;
    f = std::move(f).resume();
  } else {
    f = std::move(f).resume();
  }
}

static void exceptions_are_per_fiber(bool as_later_boost) {
  fiber f([=](fiber&& caller) {
    try {
      throw 1;
    } catch (int) {
      resume(caller, as_later_boost);
      assert(std::current_exception());
    }
    return std::move(caller);
  });
  resume(f, as_later_boost);
  assert(!std::current_exception());
  resume(f, as_later_boost);
}

int main() {
  exceptions_are_per_fiber(false);
  exceptions_are_per_fiber(true);

  const auto token = std::make_shared<int>();
  fiber([&](fiber&& caller) {
    const std::shared_ptr<int> local = token; // NOLINT(*-copy-initialization)
    return std::move(caller).resume();
  }).resume();
  assert(token.use_count() == 1);

  static thread_local int id = 1;
  fiber f(std::allocator_arg, scribbling_allocator(), [](fiber&& caller) {
    std::fesetround(FE_UPWARD);
    const int before = id;
    caller = std::move(caller).resume();
    assert(before == 1 && id == 2);
    return std::move(caller);
  });
  f = std::move(f).resume();
  assert(std::fegetround() == (WEFT_FENV ? FE_TONEAREST : FE_UPWARD));
  std::thread([&] {
    id = 2;
    f = std::move(f).resume();
  }).join();
  assert(!f);
}
