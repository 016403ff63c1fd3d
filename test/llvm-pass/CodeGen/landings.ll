; A private function with few calls has a jump back to each. It tells them apart
; by the low bits of the return address.
; RUN: %llc -O2 %s -o - | FileCheck %s
; RUN: %llc -O2 %s -o - -weft-max-tagged-calls=2 | FileCheck %s --check-prefix=MANY
; MANY-NOT: {{0xcc|%r11b}}

target triple = "x86_64-unknown-linux-gnu"

declare { ptr, ptr } @__weft_resume_with_v1(ptr, ptr, ptr)

; CHECK-LABEL: {{^}}caller:
; CHECK:         jmp thrice
; CHECK:         .p2align 2, 0xcc
; CHECK-NEXT:    .fill 2, 1, 0xcc
; CHECK:       .Lweft_back
; CHECK:         jmp thrice
; CHECK:         .p2align 2, 0xcc
; CHECK-NEXT:    .fill 1, 1, 0xcc
; CHECK:       .Lweft_back
; CHECK:         jmp thrice
; CHECK:         .p2align 2, 0xcc
; CHECK-NEXT:    .fill 0, 1, 0xcc
; CHECK:       .Lweft_back
; CHECK:         jmp once
; CHECK-NOT:     0xcc
define void @caller(ptr %to) noreturn {
  call void @thrice(ptr %to)
  call void @thrice(ptr %to)
  call void @thrice(ptr %to)
  call void @once(ptr %to)
  unreachable
}

; CHECK-LABEL: {{^}}once:
; CHECK-NOT:     %r11b
; CHECK:         jmpq *%r11
define internal void @once(ptr %to) {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}

; CHECK-LABEL:   {{^}}thrice:
; CHECK:           .cfi_register %rip, %r11
; CHECK:           testb $2, %r11b
; CHECK:           testb $1, %r11b
; CHECK-COUNT-2:   jmpq *%r11
; CHECK:           testb $1, %r11b
; CHECK-COUNT-2:   jmpq *%r11
; CHECK-NOT:       jmpq *%r11
define internal void @thrice(ptr %to) {
  call { ptr, ptr } @__weft_resume_with_v1(ptr %to, ptr null, ptr null)
  ret void
}
