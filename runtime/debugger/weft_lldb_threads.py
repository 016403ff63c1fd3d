# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""An OS plugin through which lldb unwinds a fiber. lldb imports a plugin anew,
so it cannot share a file with the commands."""

import struct
from typing import Any

import weft_fibers as fibers

# In the order of their DWARF numbers.
X86_64 = ("rax rdx rcx rbx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip"
          .split())
ROLES = {"rip": "pc", "rsp": "sp", "rbp": "fp"}


class OperatingSystemPlugIn:
    """Presents a fiber as a thread. A core file's registers cannot be
    set."""

    def __init__(self, process: Any) -> None:
        self.process = process

    def does_plugin_report_all_threads(self) -> bool:
        return False

    def get_thread_info(self) -> list[dict[str, Any]]:
        return []

    def create_thread(self, tid: int, context: int) -> dict[str, Any]:
        return {"tid": tid, "name": "fiber", "state": "stopped",
                "stop_reason": "none"}

    def get_register_info(self) -> dict[str, Any]:
        return {"sets": ["GPR"], "registers": [
            {"name": name, "bitsize": 64, "offset": 8 * number, "set": 0,
             "encoding": "uint", "format": "hex", "gcc": number,
             "ehframe": number, "dwarf": number,
             **({"generic": ROLES[name]} if name in ROLES else {})}
            for number, name in enumerate(X86_64)]}

    def get_register_data(self, tid: int) -> bytes:
        known = fibers.BY_THREAD_ID[tid].registers(fibers.REGISTERS["x86_64"])
        return b"".join(struct.pack("<Q", known.get(name, 0))
                        for name in X86_64)
