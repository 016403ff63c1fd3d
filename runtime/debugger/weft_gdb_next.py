# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Makes gdb's `next` step over an in-place switch.

gdb steps over a call by running to the return address, until it is reached in
the same frame. That already suits the call-based switch. An in-place switch is
a jump, which gdb follows into the other fiber. So during a `next`, a silent
breakpoint notes each such jump, and an unwinder then tells gdb that the other
fiber's frame was called by ours, and returns to our resume address.
"""

import itertools
import re
from dataclasses import dataclass
from typing import Any, Optional

import gdb
import gdb.unwinder

import weft_fibers as fibers
import weft_gdb_frames as frames
import weft_gdb_hooks as hooks
from weft_gdb_ending import Ending, Trap
from weft_gdb_tail_calls import TailCalls

# x86-64 in either syntax, AArch64 and RISC-V.
JUMP = re.compile(r"(0x[0-9a-f]+)[^\t\n]*:\t"
                  r"(?:jmpq? +(?:\*\(%rdi\)|QWORD PTR \[rdi\])|br\t|jr\t)")
# `next` may return to a caller and go on there, and so may `next 10`.
WATCHED_FRAMES = 8
JUMPS_BY_FUNCTION: dict[int, list[int]] = {}


def jumps_in(function: int) -> list[int]:
    if function not in JUMPS_BY_FUNCTION:
        try:
            text = gdb.execute(f"disassemble {function:#x}", to_string=True)
        except gdb.error:
            text = ""
        JUMPS_BY_FUNCTION[function] = [int(address, 16)
                                       for address in JUMP.findall(text)]
    return JUMPS_BY_FUNCTION[function]


def site_of(address: int) -> object:
    block = gdb.block_for_pc(address)
    return block and (block.start, block.end, gdb.find_pc_line(address).line)


@dataclass
class Absence:
    """The frame that is being stepped has switched away."""
    fiber: fibers.Suspended
    identity: tuple[int, int]
    jump: tuple[int, int]
    # The position of the one frame that gdb was told is our callee.
    callee: Optional[tuple[int, int]] = None


class Step:
    """One `next` command."""

    def __init__(self, own: list[Any], names: fibers.Registers) -> None:
        self.thread = gdb.selected_thread()
        self.names = names
        self.identities = {frames.identity(frame) for frame in own}
        self.callers = {frames.position(frame) for frame in own[1:]}
        self.absence: Optional[Absence] = None
        self.has_misled = False
        self.tail_calls = TailCalls(own, names)
        jumps = {jump for _, function in self.identities
                 for jump in jumps_in(function)}
        self.traps = [Trap(jump, self.at_jump) for jump in jumps]
        self.ending = Ending(own[0], names)
        if own[0].pc() in jumps:
            self.at_jump()

    def at_jump(self) -> bool:
        frame = next(frames.real_frames())
        if self.absence is not None:
            # gdb does not unwind while it is on the same line, in any fiber.
            if (frames.register(frame, self.names.handle) ==
                    self.absence.fiber.handle):
                self.absence = None
        elif (frames.identity(frame) in self.identities and
              not fibers.is_last_switch(gdb.newest_frame().name())):
            self.depart(frame)
        return False

    def depart(self, frame: Any) -> None:
        pc, sp = frames.position(frame)
        fiber = fibers.sender_at_jump(
            frames.read, pc, frames.register(frame, self.names.sender),
            range(sp, frames.identity(frame)[0]), site_of)
        if fiber is not None:
            self.absence = Absence(fiber, frames.identity(frame), (pc, sp))

    def unwind(self, frame: Any) -> Any:
        absence = self.absence
        if gdb.selected_thread() != self.thread:
            return None
        if absence is None:
            return self.tail_calls.unwind(frame)
        fiber, position = absence.fiber, frames.position(frame)
        if position == absence.jump or position in self.callers:
            return None
        if position[0] == fiber.pc and (
                frames.register(frame, self.names.handle) == fiber.handle):
            if position[1] == fiber.sp:  # It is the caller that we made up.
                return frames.unwind_info(
                    frame, absence.identity,
                    {self.names.pc: 0, self.names.sp: absence.identity[0]})
            self.absence = None
            return None
        if absence.callee not in (None, position):
            return None
        absence.callee = position
        return frames.unwind_info(frame, (fiber.sp - 16, 0),
                                  fiber.registers(self.names))


class Stepper(gdb.unwinder.Unwinder):
    def __init__(self) -> None:
        super().__init__("weft-next")
        self.enabled = False
        self.step: Optional[Step] = None

    def __call__(self, frame: Any) -> Any:
        if self.step is None:
            return None
        answer = self.step.unwind(frame)
        self.step.has_misled |= answer is not None
        return answer

    def begin(self) -> None:
        self.end()
        if not frames.is_stopped():
            return
        try:
            own = list(itertools.islice(frames.real_frames(), WATCHED_FRAMES))
        except gdb.error:
            return
        names = frames.register_names(own[0])
        if names is not None:
            self.step, self.enabled = Step(own, names), True

    def before_finish(self) -> None:
        """gdb steps out of an inlined call, which has no return address."""
        self.end()
        if frames.is_stopped() and frames.is_inlined(gdb.selected_frame()):
            self.begin()

    def before_prompt(self) -> None:
        """A step that gdb has refused leaves its thread stopped."""
        thread = self.step and self.step.thread
        if thread and not (thread.is_valid() and thread.is_running()):
            self.end()

    def end(self, _: Any = None) -> None:
        step, self.step, self.enabled = self.step, None, False
        if step is None:
            return
        for each in step.traps:
            each.delete()
        if step.has_misled:
            gdb.invalidate_cached_frames()
        step.ending.close()


STEPPER = Stepper()
gdb.unwinder.register_unwinder(None, STEPPER, replace=True)
for command in ("next", "until"):
    hooks.before(command, STEPPER.begin)
hooks.before("finish", STEPPER.before_finish)
# A `next` that was refused has no stop, and `step` must not inherit its plan.
hooks.before("step", STEPPER.end)
gdb.events.before_prompt.connect(STEPPER.before_prompt)
gdb.events.stop.connect(STEPPER.end)
gdb.events.exited.connect(STEPPER.end)
gdb.events.new_objfile.connect(lambda _: JUMPS_BY_FUNCTION.clear())
