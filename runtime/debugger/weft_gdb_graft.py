# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Shows gdb a suspended fiber as the caller of a thread's innermost frame.
Unlike setting registers, that changes nothing and works on a core file."""

from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Iterator, Optional

import gdb
import gdb.unwinder

import weft_gdb_frames as frames
from weft_fibers import Refusal, Suspended

PAST_MAIN = "backtrace past-main"


@dataclass
class Joint:
    """Where a fiber is attached: to the frame at `position` and `level`."""
    thread: Any
    position: tuple[int, int]
    level: int
    fiber: Suspended
    registers: dict[str, int]
    is_in_main: bool
    # The frame to select once the fiber is gone.
    earlier_level: int = 0


def make_joint(fiber: Suspended) -> Joint:
    frame = next(frames.real_frames())
    names = frames.register_names(frame)
    if names is None:
        raise Refusal("is on a target that Weft does not support.")
    # gdb looks up the byte before a caller's pc. `break` and `finish` may put
    # a breakpoint at that pc, so it must be the start of an instruction.
    pc = fiber.pc
    if fiber.handle is not None:
        pc += frame.architecture().disassemble(pc)[0]["length"]
    return Joint(gdb.selected_thread(), frames.position(frame), frame.level(),
                 fiber, replace(fiber, pc=pc).registers(names),
                 frame.name() == "main")


class Graft(gdb.unwinder.Unwinder):
    def __init__(self) -> None:
        super().__init__("weft")
        self.enabled = False
        self.joint: Optional[Joint] = None
        self.has_set_past_main = False

    def __call__(self, frame: Any) -> Any:
        joint = self.here()
        if joint is None or frames.position(frame) != joint.position:
            return None
        # gdb takes a stack for corrupt unless each caller lies higher.
        return frames.unwind_info(frame, (joint.fiber.sp - 16, 0),
                                  joint.registers)

    def here(self) -> Optional[Joint]:
        """The joint, if it is on the selected thread."""
        if self.joint and self.joint.thread == gdb.selected_thread():
            return self.joint
        return None

    def attach(self, joint: Optional[Joint]) -> None:
        """Takes effect when gdb next drops its cached frames."""
        self.joint, self.enabled = joint, joint is not None
        if self.has_set_past_main:
            gdb.execute(f"set {PAST_MAIN} off")
        self.has_set_past_main = bool(
            joint and joint.is_in_main and not gdb.parameter(PAST_MAIN))
        if self.has_set_past_main:
            gdb.execute(f"set {PAST_MAIN} on")

    def show(self, joint: Optional[Joint]) -> None:
        self.attach(joint)
        gdb.invalidate_cached_frames()

    def fibers_frames(self) -> list[Any]:
        assert self.joint is not None
        return list(frames.outwards(gdb.newest_frame()))[self.joint.level + 1:]

    @contextmanager
    def showing(self, fiber: Optional[Suspended]) -> Iterator[None]:
        """Afterwards the same fiber, thread and frame are selected again."""
        joint, thread = self.joint, gdb.selected_thread()
        level = gdb.selected_frame().level()
        try:
            self.show(None if fiber is None else make_joint(fiber))
            yield
        finally:
            thread.switch()
            self.show(joint)
            frames.select(level)


class HideThread:
    """A frame filter that keeps the thread's own frame out of `bt`."""
    name = "weft"
    priority = 1000

    @property
    def enabled(self) -> bool:
        return GRAFT.here() is not None

    @enabled.setter
    def enabled(self, _: bool) -> None:
        """`enable frame-filter all` sets this; the selection decides."""

    def filter(self, decorated: Iterator[Any]) -> Iterator[Any]:
        joint = GRAFT.here()
        return (each for each in decorated
                if not joint or each.inferior_frame().level() > joint.level)


GRAFT = Graft()
gdb.unwinder.register_unwinder(None, GRAFT, replace=True)
gdb.frame_filters[HideThread.name] = HideThread()
