// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A fiber that leaves junk in every register that it can.

#ifndef WEFT_TEST_HOSTILE_PEER_HPP
#define WEFT_TEST_HOSTILE_PEER_HPP

#include "check.hpp"

namespace test {

// In assembly, so that the junk is still there at the switch. `wide` asks for
// the registers that not every CPU has.
extern "C" weft::detail::transfer switch_with_junk(void* target, bool wide);

asm(R"(
  .pushsection .text
switch_with_junk:
  .irp r, rbx, rbp, r12, r13, r14, r15, rax
    push %\r
  .endr
  .irp r, rax, rbx, rcx, rbp, r8, r9, r10, r11, r12, r13, r14, r15
    movabs $0x5a5a5a5a5a5a5a5a, %\r
  .endr
  .irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15
    pcmpeqd %xmm\n, %xmm\n
  .endr
  .rept 8
    fldpi
  .endr
  .rept 8
    fstp %st(0)
  .endr
  test %sil, %sil
  jz 1f
  .irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
    vpbroadcastq %rax, %zmm\n
  .endr
  .irp n, 0,1,2,3,4,5,6,7
    kmovw %eax, %k\n
  .endr
1:
  xor %esi, %esi
  xor %edx, %edx
  call __weft_resume_with_v1@PLT
  .irp r, rcx, r15, r14, r13, r12, rbp, rbx
    pop %\r
  .endr
  ret
  .popsection
)");

inline bool has_wide_registers() { return __builtin_cpu_supports("avx512f"); }

class hostile_peer {
public:
  hostile_peer()
      : fiber([this](fiber_context&& caller) {
          using handle [[gnu::may_alias]] = void*;
          auto* const other = reinterpret_cast<handle*>(&caller);
          while (!done_)
            *other = switch_with_junk(*other, has_wide_registers()).from;
          return std::move(caller);
        }) {}

  ~hostile_peer() {
    done_ = true;
    visit();
  }

  [[gnu::always_inline]] void visit() { resume(fiber); }

  fiber_context fiber;

private:
  bool done_ = false;
};

} // namespace test

#endif // WEFT_TEST_HOSTILE_PEER_HPP
