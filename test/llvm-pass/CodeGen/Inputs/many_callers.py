# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Prints a C file in which hundreds of functions call one that suspends."""

print("void work(int); void* other;")
print("void yield(void) {", *(f"work({i});" for i in range(12)),
      "other = __builtin_fiber_resume_with(other, 0, 0).from; }")
for number in range(300):
    print(f"void f{number}(void) {{", *(f"work({i});" for i in range(8)),
          "yield(); work(0); }")
