# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Reads suspended fibers from a process's memory, for any debugger.

The layouts are those of runtime/src/abi.h, process.h and wait_list.h.
"""

import struct
from dataclasses import dataclass
from typing import Callable, Iterator

Reader = Callable[[int, int], bytes]

PROCESS_SYMBOL = "__weft_process_v1"
NEW_FIBER_SP = 56
WAITERS_PER_BLOCK = 2047
NO_WAITERS = ("No suspended fibers are listed. Only code that was built with "
              "-fweft-checks lists them.")

# The program counter; the stack, frame and base pointer; the handle's register.
REGISTERS = {
    "x86_64": ("rip", "rsp", "rbp", "rbx", "rdi"),
    "aarch64": ("pc", "sp", "x29", "x19", "x2"),
    "riscv:rv64": ("pc", "sp", "fp", "s1", "a2"),
}


@dataclass
class Suspended:
    """The registers from which to unwind, in the order of REGISTERS."""
    pc: int
    sp: int
    fp: int = 0
    bp: int = 0
    handle: int = 0
    # Then pc is a return address, and belongs to the instruction before it.
    after_call: bool = False

    @property
    def has_started(self) -> bool:
        return self.sp != 0


# The fibers that have been shown to a debugger as threads.
BY_THREAD_ID: dict[int, Suspended] = {}


def words(read: Reader, address: int, count: int) -> tuple[int, ...]:
    return struct.unpack(f"<{count}Q", read(address, 8 * count))


def from_handle(read: Reader, handle: int) -> Suspended:
    pc, sp, _, _, fp, bp, start = words(read, handle, 7)
    if sp == handle + NEW_FIBER_SP:
        return Suspended(start, 0)
    return Suspended(pc, sp, fp, bp, handle)


def listed(read: Reader, process_symbol: int) -> Iterator[Suspended]:
    process, = words(read, process_symbol, 1)
    block, = words(read, process, 1) if process else (0,)
    while block:
        block, *entries = words(read, block, 1 + 4 * WAITERS_PER_BLOCK)
        for index in reversed(range(0, len(entries), 4)):
            pc, sp, fp = entries[index:index + 3]
            if pc:
                yield Suspended(pc, sp, fp, after_call=True)
