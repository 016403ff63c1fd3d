# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Reads suspended fibers from a process's memory, for any debugger.

The layouts are those of runtime/src/abi.h, compact.h, fiber_header.h,
process.h and wait_list.h.
"""

import re
import struct
from dataclasses import dataclass
from typing import Callable, Iterator, NamedTuple, Optional

Reader = Callable[[int, int], bytes]

PROCESS_SYMBOL = "__weft_process_v1"
# The stack pointer of either is the address of the stack's header.
OUTERMOST_FUNCTIONS = ("weft_start", "weft_resume_compact")
# A fiber's successor calls this with the storage that follows its header.
DESTROYER = "__weft_end_fiber_v1"
INJECTION_TAG = 1
BLOCK_MARK = 0x7c0a9a75
NEW_FIBER_SP = 56
HEADER_STACK = 64
HEADER_SIZE = 96
WAITERS_PER_BLOCK = 2047
# How far below its stack pointer a thread's own stack is taken to reach.
THREAD_STACK_SLACK = 256 * 1024
NO_WAITERS = ("No suspended fibers are listed. Only code that was built with "
              "-fweft-checks lists them.")


class Refusal(Exception):
    """Why there are no frames to show. It completes a sentence whose subject
    is the user's expression."""


class Registers(NamedTuple):
    pc: str
    sp: str
    fp: str
    bp: str
    handle: str  # At a jump, the target's.
    sender: str  # At a jump, the handle that the target receives.
    argument: str  # A function's first.


REGISTERS = {
    "x86_64": Registers("rip", "rsp", "rbp", "rbx", "rdi", "rax", "rdi"),
    "aarch64": Registers("pc", "sp", "x29", "x19", "x2", "x0", "x0"),
    "riscv:rv64": Registers("pc", "sp", "fp", "s1", "a2", "a0", "a0"),
}


@dataclass(frozen=True)
class Suspended:
    """The registers from which to unwind. If the fiber has not started, pc is
    its first function. If it is compact, it has no frames, and pc is where it
    waits."""
    pc: int
    sp: int
    fp: int = 0
    bp: Optional[int] = None
    # Without one, pc is a return address and not a resume address.
    handle: Optional[int] = None
    is_compact: bool = False

    @property
    def has_frames(self) -> bool:
        return self.sp != 0

    def without_frames(self, place: str) -> str:
        """What to print in place of a backtrace, given the name of `pc`."""
        return (f"Compact. It waits in {place}" if self.is_compact
                else f"Not started. It will run {place}")

    def why_no_frames(self, place: str) -> str:
        """Completes a sentence, as a Refusal does."""
        if self.is_compact:
            return f"is compact, so it has no frames. It waits in {place}"
        return f"has not started, so it has no frames. It will run {place}"

    def registers(self, names: Registers) -> dict[str, int]:
        values = (self.pc, self.sp, self.fp, self.bp, self.handle)
        return {name: value for name, value in zip(names, values)
                if value is not None}


class Outermost(NamedTuple):
    """The last frame of a backtrace."""
    function: Optional[str]
    sp: int

    @property
    def header(self) -> Optional[int]:
        """That of the fiber, which is also its first handle."""
        return self.sp if self.function in OUTERMOST_FUNCTIONS else None


# The fibers that have been shown to a debugger as threads.
BY_THREAD_ID: dict[int, Suspended] = {}


def words(read: Reader, address: int, count: int) -> tuple[int, ...]:
    return struct.unpack(f"<{count}Q", read(address, 8 * count))


def is_block_mark(word: int) -> bool:
    return word & 0xffffffff == BLOCK_MARK


def from_handle(read: Reader, handle: int) -> Suspended:
    pc, sp, _, _, fp, bp, start, mark = words(read, handle, 8)
    if is_block_mark(mark):
        return (Suspended(fp - 1, 0, handle=handle, is_compact=True) if fp
                else Suspended(start, 0, handle=handle))
    if sp == handle + NEW_FIBER_SP:
        return Suspended(start, 0, handle=handle)
    return Suspended(pc, sp, fp, bp, handle)


def records_in(read: Reader, frame: range) -> Iterator[Suspended]:
    """Whatever in an innermost frame looks like a record of that frame."""
    for index, word in enumerate(words(read, frame.start, len(frame) // 8)):
        if index and word == frame.start:
            yield from_handle(read, frame.start + 8 * (index - 1))


def sender_at_jump(read: Reader, jump: int, sender: int, frame: range,
                   site_of: Callable[[int], object]) -> Optional[Suspended]:
    """The fiber that an indirect jump suspends, or None if it is no switch.
    `site_of` gives the place in the source that an address belongs to."""
    handle = sender & ~INJECTION_TAG
    if handle in frame and (fiber := from_handle(read, handle)).sp == frame[0]:
        return fiber
    # An injected function that ran before the jump may have kept the handle.
    # The frame may also hold old records, of its other switches.
    found = [fiber for fiber in records_in(read, frame)
             if site_of(fiber.pc) == site_of(jump)]
    found.sort(key=lambda fiber: abs(fiber.pc - jump))
    return found[0] if found else None


def is_last_switch(function: Optional[str]) -> bool:
    """Nothing resumes a fiber that has ended, so `next` follows that jump.
    lldb gives no scope for a function that GCC has inlined."""
    return bool(re.match(r"(void )?weft::detail::end<|end<weft::detail::",
                         function or ""))


def stack_of(read: Reader, sp: int, outermost: Outermost) -> range:
    """The addresses of the stack that a thread is running on."""
    if outermost.header is None:
        return range(sp - THREAD_STACK_SLACK, outermost.sp)
    bottom, = words(read, outermost.header + HEADER_STACK, 1)
    return range(min(bottom, sp), outermost.header + 1)


def owns_stack(read: Reader, storage: int, sp: int) -> bool:
    """Whether the fiber that has this storage is the one that ran at `sp`."""
    if is_block_mark(words(read, storage - 8, 1)[0]):
        return False
    header = storage - HEADER_SIZE
    return words(read, header + HEADER_STACK, 1)[0] <= sp <= header


def listed(read: Reader, process_symbol: int) -> Iterator[Suspended]:
    process, = words(read, process_symbol, 1)
    block, = words(read, process, 1) if process else (0,)
    while block:
        block, *entries = words(read, block, 1 + 4 * WAITERS_PER_BLOCK)
        for index in reversed(range(0, len(entries), 4)):
            pc, sp, fp = entries[index:index + 3]
            if pc:
                yield Suspended(pc, sp, fp)
