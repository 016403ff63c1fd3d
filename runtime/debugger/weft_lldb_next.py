# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""A thread plan for `next` that stays on its fiber.

lldb's own plan follows an in-place switch. It also orders frames by address,
so after a call that switches it takes a fiber on a higher stack for a caller.
This one accepts only the frame that it started in.
"""

import itertools
from typing import Any, Iterator, Optional

import lldb

import weft_fibers as fibers
from weft_lldb_program import Program, is_users

JUMP = b"\xff\x27"  # jmp *(%rdi)
# One instruction may enter a handler, with a trampoline between it and us.
SIGNAL_DEPTH = 2
# The routine, its inlined wrapper, and the function that ends a fiber.
LAST_SWITCH_DEPTH = 3


def inlined_calls(block: Any) -> list[Any]:
    """Those that enclose the block, outermost first."""
    calls: list[Any] = []
    while block.IsValid():
        if block.IsInlined():
            calls.insert(0, block)
        block = block.GetParent()
    return calls


def identity(call: Any) -> tuple[int, str, int, int]:
    return (call.GetRangeStartAddress(0).file_addr, call.GetInlinedName(),
            call.GetInlinedCallSiteLine(), call.GetInlinedCallSiteColumn())


def pc_of(frame: Any) -> int:
    """For the caller of an inlined function, frame.pc is where that begins."""
    return int(frame.FindRegister("rip").unsigned)


def real_frames(thread: Any) -> Iterator[Any]:
    """One for each call. In code from GCC, lldb may list only inlined ones."""
    frames = (frame for frame in thread if not frame.IsArtificial())
    calls = itertools.groupby(frames, key=lambda frame: int(frame.GetCFA()))
    return (next(same) for _, same in calls)


def is_ending(thread: Any) -> bool:
    return any(fibers.is_last_switch(frame.name)
               for frame in itertools.islice(thread, LAST_SWITCH_DEPTH))


class StepOver:
    DESCRIPTION = "step over"

    def __init__(self, plan: Any, _arguments: Any, _globals: Any) -> None:
        self.plan = plan
        self.thread = plan.GetThread()
        self.program = Program(self.thread.process)
        frame = self.thread.GetFrameAtIndex(0)
        self.scope = [identity(call)
                      for call in inlined_calls(frame.GetFrameBlock())]
        self.line = frame.line_entry.line
        self.function = frame.function.addr.file_addr
        self.frame_end = next(real_frames(self.thread)).GetCFA()
        # Where the frame goes on after the call or switch that it is in.
        self.awaited: Optional[int] = None
        self.has_ended = False
        self.run_if_at_switch()

    def resolve(self, address: int) -> Any:
        return self.program.target.ResolveLoadAddress(address)

    def site_of(self, address: int) -> object:
        place = self.resolve(address)
        return (place.function.addr.file_addr, place.line_entry.line,
                [identity(call) for call in inlined_calls(place.block)])

    def run_to(self, address: int) -> None:
        self.awaited = address
        self.plan.QueueThreadPlanForRunToAddress(self.resolve(address))

    def run_if_at_switch(self) -> None:
        frame = self.thread.GetFrameAtIndex(0)
        if (self.program.read(pc_of(frame), len(JUMP)) != JUMP or
                is_ending(self.thread)):
            return
        fiber = fibers.sender_at_jump(
            self.program.read, pc_of(frame), frame.FindRegister("rax").unsigned,
            range(frame.sp, self.frame_end), self.site_of)
        if fiber is not None:
            self.run_to(fiber.pc)

    def is_on_new_line(self, address: Any, has_stepped: bool) -> bool:
        calls = inlined_calls(address.block)
        depth = len(self.scope)
        entry = address.line_entry
        if entry.line == 0:
            return False
        if [identity(call) for call in calls[:depth]] != self.scope:
            return True
        if len(calls) > depth:
            # Unless it has stepped there, lldb would show the inlined function.
            if not has_stepped:
                return False
            call = calls[depth]
            return call.GetInlinedCallSiteLine() != self.line and any(
                call.GetRangeStartAddress(index) == address
                for index in range(call.GetNumRanges()))
        return bool(entry.line != self.line and entry.addr == address)

    def is_in_successor(self) -> bool:
        """Steps through the last switch, and then runs to the user's code."""
        if any(each.GetCFA() == self.frame_end for each in self.thread):
            return False
        frame = self.thread.GetFrameAtIndex(0)
        user = next(filter(is_users, self.thread), None)
        if user is not None and user.GetCFA() != frame.GetCFA():
            self.run_to(pc_of(user))
            return False
        return bool(frame.line_entry.line != 0)

    def is_done(self) -> bool:
        if not self.has_ended and self.awaited is None:
            self.has_ended = is_ending(self.thread)
        if self.has_ended:
            return self.is_in_successor()
        frames = real_frames(self.thread)
        frame = next(frames)
        if frame.GetCFA() != self.frame_end:
            if self.awaited is not None:
                self.run_to(self.awaited)
                return False
            for caller in itertools.islice(frames, SIGNAL_DEPTH):
                if caller.GetCFA() == self.frame_end:
                    self.run_to(pc_of(caller))
                    return False
            return True
        has_stepped, self.awaited = self.awaited is None, None
        if not frame.function.IsValid() and (caller := next(frames, None)):
            # A tail call of the switch, or of other code with no lines.
            self.frame_end = caller.GetCFA()
            self.run_to(pc_of(caller))
            return False
        if (frame.function.addr.file_addr != self.function or
                self.is_on_new_line(self.resolve(pc_of(frame)), has_stepped)):
            return True
        self.run_if_at_switch()
        return False

    def explains_stop(self, _event: Any) -> bool:
        return bool(self.thread.GetStopReason() == lldb.eStopReasonTrace)

    def should_step(self) -> bool:
        return True

    def should_stop(self, _event: Any) -> bool:
        if not self.is_done():
            return False
        self.plan.SetPlanComplete(True)
        return True

    def is_stale(self) -> bool:
        """lldb also asks at a breakpoint whose condition will prove false."""
        return (self.awaited is None and not self.has_ended and
                next(real_frames(self.thread)).GetCFA() != self.frame_end)

    def stop_description(self, stream: Any) -> None:
        stream.Print(self.DESCRIPTION)
