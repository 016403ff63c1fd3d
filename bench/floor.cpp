// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The least that a switch can cost: five instructions of inline assembly, with
// no injection, owner, exception state, misuse check or unwind information.

#include "bare_stacks.hpp"
#include "workloads.hpp"

namespace {

bench::bare_stacks stacks;

// A handle is a stack pointer, with the resume address just below it.
class bare_fiber {
public:
  template <class F> explicit bare_fiber(F entry) {
    static_assert(sizeof(F) <= 56);
    std::byte* const top = stacks.take();
    ::new (top + 8) F(entry);
    auto* const words = reinterpret_cast<void**>(top);
    words[0] = reinterpret_cast<void*>(run<F>);
    words[-1] = reinterpret_cast<void*>(start);
    at_ = top;
  }

  [[gnu::always_inline]] bare_fiber resume() && {
    void* from = nullptr;
    void* to = at_;
    asm volatile("lea 1f(%%rip), %%rax\n\t"
                 "mov %%rax, -8(%%rsp)\n\t"
                 "mov %%rsp, %%rax\n\t"
                 "mov %%rdi, %%rsp\n\t"
                 "jmp *-8(%%rsp)\n"
                 "1:"
                 : "=a"(from), "+D"(to)
                 :
                 : "rbx", "rcx", "rdx", "rsi", "rbp", "r8", "r9", "r10", "r11",
                   "r12", "r13", "r14", "r15", "xmm0", "xmm1", "xmm2", "xmm3",
                   "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", "xmm10",
                   "xmm11", "xmm12", "xmm13", "xmm14", "xmm15", "cc", "memory");
    return bare_fiber(from);
  }

  explicit operator bool() const { return at_ != nullptr; }

private:
  explicit bare_fiber(void* at) : at_(at) {}

  [[gnu::naked]] static void start() {
    asm("mov %rax, %rdi; mov %rsp, %rsi; push $0; jmp *(%rsi)");
  }

  template <class F> static void run(void* from, std::byte* top) {
    F& entry = *reinterpret_cast<F*>(top + 8);
    void* const successor = entry(bare_fiber(from)).at_;
    stacks.give(top);
    asm volatile("mov %0, %%rsp; jmp *-8(%%rsp)"
                 :
                 : "r"(successor), "a"(nullptr)
                 : "memory");
    __builtin_unreachable();
  }

  void* at_;
};

const bool added = bench::add_column<bare_fiber>(COLUMN);

} // namespace
