// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A fiber that leaves junk in every register that it can.

#ifndef WEFT_TEST_HOSTILE_PEER_HPP
#define WEFT_TEST_HOSTILE_PEER_HPP

#include "check.hpp"

namespace test {

// All but the frame and base pointers.
[[gnu::always_inline]] inline void spoil_saved_registers() {
#ifdef __x86_64__
  asm volatile(R"(
    .irp n, 12,13,14,15
      mov $-1, %%r\n
    .endr)" ::
                   : "r12", "r13", "r14", "r15");
#elif defined(__aarch64__)
  asm volatile(R"(
    .irp n, 20,21,22,23,24,25,26,27,28
      mov x\n, -1
    .endr
    .irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15
      movi v\n\().16b, 0x5a
    .endr)" ::
                   : "x20", "x21", "x22", "x23", "x24", "x25", "x26", "x27",
                     "x28", "v0", "v1", "v2", "v3", "v4", "v5", "v6", "v7",
                     "v8", "v9", "v10", "v11", "v12", "v13", "v14", "v15");
#else
  asm volatile(R"(
    .irp n, 2,3,4,5,6,7,8,9,10,11
      li s\n, -1
    .endr
    .irp n, 0,1,2,3,4,5,6,7,8,9,10,11
      fmv.d.x fs\n, s2
    .endr)" ::
                   : "s2", "s3", "s4", "s5", "s6", "s7", "s8", "s9", "s10",
                     "s11", "fs0", "fs1", "fs2", "fs3", "fs4", "fs5", "fs6",
                     "fs7", "fs8", "fs9", "fs10", "fs11");
#endif
}

#ifdef __x86_64__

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

[[gnu::always_inline]] inline void resume_with_junk(fiber_context& other) {
  using handle [[gnu::may_alias]] = void*;
  auto* const raw = reinterpret_cast<handle*>(&other);
  *raw = switch_with_junk(*raw, __builtin_cpu_supports("avx512f")).from;
}

#else

// Neither kind of switch restores a register before it jumps.
[[gnu::always_inline]] inline void resume_with_junk(fiber_context& other) {
  spoil_saved_registers();
  resume(other);
}

#endif

class hostile_peer {
public:
  hostile_peer()
      : fiber([this](fiber_context&& caller) {
          while (!done_)
            resume_with_junk(caller);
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
