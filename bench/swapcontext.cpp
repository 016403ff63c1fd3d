// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// std::fiber_context's interface on POSIX ucontext.

#include "bare_stacks.hpp"
#include "workloads.hpp"

#include <ucontext.h>

namespace {

bench::bare_stacks stacks;

class ucontext_fiber {
public:
  ucontext_fiber() = default;

  template <class F> explicit ucontext_fiber(F entry) {
    static_assert(sizeof(F) <= 56);
    std::byte* const top = stacks.take();
    ::new (top + 8) F(entry);
    context_ = reinterpret_cast<ucontext_t*>(top) - 1;
    getcontext(context_);
    context_->uc_stack = {top - bench::bare_stacks::size, 0,
                          bench::bare_stacks::size - sizeof(ucontext_t)};
    makecontext(context_, run<F>, 0);
  }

  ucontext_fiber resume() && {
    ucontext_t self;
    mail.from = &self;
    mail.to = std::exchange(context_, nullptr);
    swapcontext(&self, mail.to);
    return receive();
  }

  template <class Fn> ucontext_fiber resume_with(Fn fn) && {
    mail.closure = &fn;
    mail.inject = [](void* closure, ucontext_fiber from) {
      return (*static_cast<Fn*>(closure))(std::move(from));
    };
    return std::move(*this).resume();
  }

  explicit operator bool() const { return context_ != nullptr; }

  ucontext_fiber(ucontext_fiber&& other) noexcept
      : context_(std::exchange(other.context_, nullptr)) {}
  ucontext_fiber& operator=(ucontext_fiber&& other) noexcept {
    context_ = std::exchange(other.context_, nullptr);
    return *this;
  }

private:
  static inline struct {
    ucontext_t* from;
    ucontext_t* to;
    ucontext_fiber (*inject)(void*, ucontext_fiber);
    void* closure;
  } mail;

  static ucontext_fiber receive() {
    ucontext_fiber from;
    from.context_ = mail.from;
    if (const auto inject = std::exchange(mail.inject, nullptr))
      return inject(mail.closure, std::move(from));
    return from;
  }

  template <class F> static void run() {
    auto* const top = reinterpret_cast<std::byte*>(mail.to + 1);
    mail.to = (*reinterpret_cast<F*>(top + 8))(receive()).context_;
    mail.from = nullptr;
    stacks.give(top);
    setcontext(mail.to);
  }

  ucontext_t* context_ = nullptr;
};

const bool added = bench::add_column<ucontext_fiber>(COLUMN);

} // namespace
