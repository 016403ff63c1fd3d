// Boost's behaviour, in Boost's language modes, and in place.
// DEFINE: %{cxx} = weft-clang++ -Wall -Wextra -Werror -pedantic -fweft-boost -mllvm -verify-machineinstrs %s -lboost_context -o %t
// RUN: %{cxx} -std=c++11 -O2 -Rpass=weft 2>&1 | grep -c 'lowered in place' && %t
// RUN: %{cxx} -std=c++17 -O0 -DKEEPS_FRAMES && %t
// RUN: %{cxx} -std=c++23 -O2 -flto -fno-weft-fenv -fno-omit-frame-pointer -DKEEPS_FRAMES && %t
// RUN: %{cxx} -std=c++14 -O2 -fweft-switch=call -DKEEPS_FRAMES && %t
// RUN: %{cxx} -std=c++14 -O1 -fsanitize=address && %t 2>&1 | count 0
// RUN: %{cxx} -std=c++14 -O2 -static && %t

#undef NDEBUG
#include <boost/context/fiber.hpp>
#include <cassert>
#include <cfenv>
#include <cstring>
#include <cxxabi.h>
#include <set>
#include <thread>
#include <unwind.h>

using boost::context::fiber;

#ifndef WEFT_FENV
#define WEFT_FENV 0
#endif

#ifndef KEEPS_FRAMES
#define KEEPS_FRAMES 0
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

namespace raw = boost::context::detail;

alignas(16) static void* raw_stack[1 << 13];

static raw::fcontext_t make_raw(void (*entry)(raw::transfer_t)) {
  return raw::make_fcontext(std::end(raw_stack), sizeof raw_stack, entry);
}

// The quotient tells the rounding mode of SSE, and fegetround() that of x87.
static void starts_with_control_words_of_creator() {
  static volatile float three = 3;
  static volatile float third;
  static int mode;
  std::fesetround(FE_DOWNWARD);
  const volatile float rounded_down = 1 / three;
  const raw::fcontext_t context = make_raw([](raw::transfer_t t) {
    third = 1 / three;
    mode = std::fegetround();
    raw::jump_fcontext(t.fctx, nullptr);
  });
  std::fesetround(FE_TONEAREST);
  raw::jump_fcontext(context, nullptr);
  assert(mode == (WEFT_FENV ? FE_DOWNWARD : FE_TONEAREST));
  assert((third == rounded_down) == WEFT_FENV);
  assert(std::fegetround() == FE_TONEAREST);
}

#ifndef __riscv
__attribute__((noinline)) static void* function_of_caller() {
  return _Unwind_FindEnclosingFunction(__builtin_return_address(0));
}

__attribute__((noinline)) static void fill_stack_with_junk() {
  volatile char junk[2048];
  for (volatile char& byte : junk)
    byte = 1;
}

// As folly does, it links the fiber's outermost frame to its resumer's.
__attribute__((noinline)) static void frames_continue_into_resumer() {
  struct place {
    void* frame;
    void* function;
  } here = {__builtin_frame_address(0), function_of_caller()};
  auto entry = [](raw::transfer_t t) {
#ifdef __x86_64__
    void** const link = static_cast<void**>(t.fctx) + 6;
#else
    void** const link = static_cast<void**>(t.fctx) + 18;
#endif
    std::end(raw_stack)[-2] = link[0];
    std::end(raw_stack)[-1] = link[1];
    auto** frame = static_cast<void**>(__builtin_frame_address(0));
    while (frame >= raw_stack && frame < std::end(raw_stack) - 2)
      frame = static_cast<void**>(*frame);
    assert(frame == std::end(raw_stack) - 2);

    const place& resumer = *static_cast<place*>(t.data);
    if (KEEPS_FRAMES || frame[0] != nullptr || frame[1] != nullptr)
      assert(frame[0] == resumer.frame &&
             _Unwind_FindEnclosingFunction(frame[1]) == resumer.function);
    raw::jump_fcontext(t.fctx, nullptr);
  };
  raw::jump_fcontext(make_raw(entry), &here);
}
#endif

// Stacks that end at one offset in a page get their frames at different ones.
static void check_staggering() {
  struct at_page {
    char* top;
    boost::context::stack_context allocate() {
      boost::context::stack_context stack;
      stack.size = 1 << 17;
      stack.sp = top;
      return stack;
    }
    void deallocate(boost::context::stack_context&) {}
  };
  alignas(4096) static char memory[8][1 << 17];
  std::set<std::ptrdiff_t> depths;
  for (auto& stack : memory)
    fiber(std::allocator_arg, at_page{std::end(stack)}, [&](fiber&& caller) {
      depths.insert(std::end(stack) -
                    static_cast<char*>(__builtin_frame_address(0)));
      return std::move(caller);
    }).resume();
  assert(depths.size() == 8 && *depths.rbegin() - *depths.begin() <= 1728);
}

int main() {
  check_staggering();
  starts_with_control_words_of_creator();
#ifndef __riscv
  fill_stack_with_junk();
  frames_continue_into_resumer();
#endif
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
