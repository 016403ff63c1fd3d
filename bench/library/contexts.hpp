// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The lowest layer of the scheduler, in four versions. Each has start(), which
// makes a context that runs a function and then leaves for the context that
// that returns, and leave_for().

#ifndef WEFT_BENCH_LIBRARY_CONTEXTS_HPP
#define WEFT_BENCH_LIBRARY_CONTEXTS_HPP

#ifdef BY_HAND

#include "../bare_stacks.hpp"

// The fastest switch that keeps the calling convention.
[[gnu::naked, gnu::noinline]] static void hand_swap(void** /*save*/,
                                                    void* /*target*/) {
  asm(R"(.irp register, rbp, rbx, r12, r13, r14, r15
         push %\register
         .endr
         mov %rsp, (%rdi)
         mov %rsi, %rsp
         .irp register, r15, r14, r13, r12, rbx, rbp
         pop %\register
         .endr
         pop %rcx
         jmp *%rcx)");
}

class context {
public:
  context() = default;
  context(const context&) = delete;
  ~context() {
    if (top_ != nullptr)
      stacks.give(top_);
  }

  template <class F> void start(F function) {
    top_ = stacks.take();
    ::new (top_) F(function);
    auto* const words = reinterpret_cast<void**>(top_);
    words[-2] = reinterpret_cast<void*>(+[] {
      void* unused = nullptr;
      auto* const top =
          static_cast<std::byte*>(__builtin_frame_address(0)) + 16;
      hand_swap(&unused, (*reinterpret_cast<F*>(top))().at_);
    });
    at_ = words - 8;
  }

  void leave_for(context& target) { hand_swap(&at_, target.at_); }

private:
  static inline bench::bare_stacks stacks;
  void* at_ = nullptr;
  std::byte* top_ = nullptr;
};

#elif defined(C_INTERFACE)

#include "../bare_stacks.hpp"

#include <queue>
#include <weft/context.h>

class context {
public:
  context() = default;
  context(const context&) = delete;
  ~context() {
    if (top_ == nullptr)
      return;
    weft_context_release(top_ - bench::bare_stacks::size,
                         bench::bare_stacks::size);
    stacks.give(top_);
  }

  // Contexts first run in the order in which they were made.
  template <class F> void start(F function) {
    static std::queue<F> unstarted;
    unstarted.push(function);
    top_ = stacks.take();
    at_ = weft_context_make(top_ - bench::bare_stacks::size,
                            bench::bare_stacks::size, [](void*, void*) {
                              F own = unstarted.front();
                              unstarted.pop();
                              weft_context_switch(own().at_, nullptr);
                            });
  }

  void leave_for(context& target) { weft_context_swap(&at_, target.at_); }

private:
  static inline bench::bare_stacks stacks;
  void* at_ = nullptr;
  std::byte* top_ = nullptr;
};

#else

#ifdef WITH_BOOST
#include <boost/context/fiber.hpp>
using fiber = boost::context::fiber;
#else
#include <fiber_context>
using fiber = std::fiber_context;
#endif

class context {
public:
  template <class F> void start(F function) {
    own_ = fiber([function](fiber&&) { return std::move(function().own_); });
  }

  void leave_for(context& target) {
    std::move(target.own_).resume_with([this](fiber&& suspended) {
      own_ = std::move(suspended);
      return fiber();
    });
  }

private:
  fiber own_;
};

#endif

#endif // WEFT_BENCH_LIBRARY_CONTEXTS_HPP
