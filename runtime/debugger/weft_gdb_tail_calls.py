# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Makes gdb's `next` step over a tail call of the call-based switch on x86-64.

gdb would stop inside the switch, since the frame that it was stepping is gone.
So it is told that the frame is still there, at the place that it returns to,
until the switch has returned.
"""

import re
from typing import Any, Optional

import gdb

import weft_fibers as fibers
import weft_gdb_frames as frames

ENTRY = re.compile(r"<__weft_(swap|resume_with)(_fenv)?_v1>")
RETURN_ADDRESS_SIZE = 8


class TailCalls:
    def __init__(self, own: list[Any], names: fibers.Registers) -> None:
        self.names = names
        # For the position that each frame returns to, that frame's identity.
        self.returns = {frames.position(caller): frames.identity(frame)
                        for frame, caller in zip(own, own[1:])}
        self.awaited: Optional[tuple[int, int]] = None
        self.is_asked_for_caller = False

    def unwind(self, frame: Any) -> Any:
        pc, sp = frames.position(frame)
        if (pc, sp) == self.awaited:
            if not self.is_asked_for_caller:  # Then the switch has returned.
                self.awaited = None
            self.is_asked_for_caller = False
            return frames.unwind_info(frame, self.returns[pc, sp],
                                      {self.names.pc: 0, self.names.sp: sp})
        if not ENTRY.search(gdb.format_address(pc)):
            return None
        caller = (fibers.words(frames.read, sp, 1)[0], sp + RETURN_ADDRESS_SIZE)
        if caller not in self.returns:
            return None
        self.awaited, self.is_asked_for_caller = caller, True
        return frames.unwind_info(frame, (sp, pc),
                                  dict(zip(self.names, caller)))
