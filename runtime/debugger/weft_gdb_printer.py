# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""What gdb's `print` shows for a std::fiber_context."""

from typing import Any

import gdb
import gdb.printing

import weft_fibers as fibers
import weft_gdb_frames as frames


class HandlePrinter:
    def __init__(self, value: Any) -> None:
        self.value = value

    def to_string(self) -> str:
        if self.value["state_"].is_optimized_out:
            return "<optimized out>"
        handle = int(self.value["state_"])
        if handle == 0:
            return "std::fiber_context (empty)"
        try:
            fiber = fibers.from_handle(frames.read, handle)
        except gdb.MemoryError:
            return f"std::fiber_context {handle:#x} (invalid)"
        state = (f"suspended in {frames.describe(fiber.pc)}"
                 if fiber.has_frames or fiber.is_compact else "not started")
        return f"std::fiber_context {handle:#x} ({state})"


PRINTERS = gdb.printing.RegexpCollectionPrettyPrinter("weft")
PRINTERS.add_printer("fiber_context", "^std::fiber_context$", HandlePrinter)
gdb.printing.register_pretty_printer(None, PRINTERS, replace=True)
