# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Stops gdb's `next` in the successor if its own fiber ends, since gdb would
wait for ever for a call to return."""

import functools
from typing import Any, Callable

import gdb

import weft_fibers as fibers
import weft_gdb_frames as frames
import weft_gdb_selection as selection


class Trap(gdb.Breakpoint):
    """A silent breakpoint that stops the selected thread if `action` says."""

    def __init__(self, address: int, action: Callable[[], bool]) -> None:
        super().__init__(f"*{address:#x}", internal=True)
        self.silent = True
        self.own_thread = gdb.selected_thread()
        self.action = action

    def stop(self) -> bool:
        return gdb.selected_thread() == self.own_thread and self.action()


@functools.cache
def destroyers() -> list[int]:
    """Each library may have its own copy of the runtime."""
    try:
        return [place.pc for place in gdb.decode_line(fibers.DESTROYER)[1]]
    except gdb.error:
        return []


class Ending:
    def __init__(self, frame: Any, names: fibers.Registers) -> None:
        self.sp = frames.register(frame, "sp")
        self.names = names
        self.has_stopped = False
        self.traps = [Trap(each, self.at_destroyer) for each in destroyers()]

    def at_destroyer(self) -> bool:
        newest = gdb.newest_frame()
        storage = frames.register(newest, self.names.argument)
        if not fibers.owns_stack(frames.read, storage, self.sp):
            return False
        user = next(filter(selection.is_users, frames.outwards(newest.older())),
                    None)
        if user is None:
            return self.at_successor()
        self.traps.append(Trap(user.pc(), self.at_successor))
        return False

    def at_successor(self) -> bool:
        self.has_stopped = True
        return True

    def close(self) -> None:
        for trap in self.traps:
            trap.delete()
        if self.has_stopped:
            print("The fiber has ended.")
            gdb.execute("frame")


gdb.events.new_objfile.connect(lambda _: destroyers.cache_clear())
