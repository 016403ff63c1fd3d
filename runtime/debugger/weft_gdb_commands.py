# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""`weft bt`, `weft list` and `weft select` for gdb."""

import re

import gdb

import weft_fibers as fibers
import weft_gdb_frames as frames
import weft_gdb_hooks as hooks
import weft_gdb_selection as selection
import weft_lookup as lookup
from weft_fibers import Refusal, Suspended
from weft_gdb_graft import GRAFT
from weft_gdb_program import Program, Value


def require_stack() -> None:
    thread = gdb.selected_thread()
    if thread is None:
        raise gdb.GdbError("The program is not being run.")
    if thread.is_running():
        raise gdb.GdbError("The selected thread is running.")


def find(expression: str) -> Suspended:
    require_stack()
    try:
        return lookup.find(Program(), Value(gdb.parse_and_eval(expression)))
    except Refusal as refusal:
        raise gdb.GdbError(f"{expression} {refusal}") from refusal
    except gdb.error as error:
        raise gdb.GdbError(f"{expression}: {error}") from error


def print_backtrace(fiber: Suspended, full: bool = False) -> None:
    if not fiber.has_frames:
        print(fiber.without_frames(frames.describe(fiber.pc)))
        return
    with GRAFT.showing(fiber):
        count = len(GRAFT.fibers_frames())
        text = gdb.execute(
            f"backtrace -no-filters {'-full' * full} -{count:#x}",
            to_string=True)
    _, *printed = re.split(r"^#\d+ +", text, flags=re.MULTILINE)
    for number, frame in enumerate(printed):
        print(f"#{number:<3}{frame}", end="")


class Prefix(gdb.Command):
    """Commands for Weft's fibers."""

    def __init__(self) -> None:
        super().__init__("weft", gdb.COMMAND_STACK, prefix=True)

    def invoke(self, argument: str, from_tty: bool) -> None:
        if argument:
            raise gdb.GdbError(f'Undefined weft command: "{argument}". '
                               'Try "help weft".')
        gdb.execute("help weft")


class Backtrace(gdb.Command):
    """Print the frames of a suspended fiber.
Usage: weft bt [full] EXPR
With `full`, print their local variables too.
EXPR is any of Weft's types that stand for a fiber, a raw handle, a pointer to
either, or a number from `weft list`."""

    def __init__(self) -> None:
        super().__init__("weft bt", gdb.COMMAND_STACK, gdb.COMPLETE_EXPRESSION)

    def invoke(self, argument: str, from_tty: bool) -> None:
        full, expression = lookup.split_full(argument)
        if not expression:
            raise gdb.GdbError("Usage: weft bt [full] EXPR")
        print_backtrace(find(expression), full)


class List(gdb.Command):
    """Print the frames of every suspended fiber in a -fweft-checks build.
Their numbers serve `weft bt` and `weft select` until the program continues."""

    def __init__(self) -> None:
        super().__init__("weft list", gdb.COMMAND_STACK)

    def invoke(self, argument: str, from_tty: bool) -> None:
        require_stack()
        if Program().process_symbol() is None:
            raise gdb.GdbError("Cannot find Weft's runtime.")
        found = Program().listed()
        for number, fiber in enumerate(found, 1):
            print(f"Fiber {number}:")
            print_backtrace(fiber)
        if not found:
            print(fibers.NO_WAITERS)


class Select(gdb.Command):
    """Make bt, frame, up and print work on a suspended fiber.
Usage: weft select [EXPR]
EXPR is as for `weft bt`. The selection ends with `weft select` alone, or when
the program continues. It changes no register and no memory."""

    def __init__(self) -> None:
        super().__init__("weft select", gdb.COMMAND_STACK,
                         gdb.COMPLETE_EXPRESSION)

    def invoke(self, argument: str, from_tty: bool) -> None:
        self.dont_repeat()
        if not argument:
            require_stack()
            selection.end()
        elif (fiber := find(argument)).has_frames:
            selection.begin(fiber)
        else:
            why = fiber.why_no_frames(frames.describe(fiber.pc))
            raise gdb.GdbError(f"{argument} {why}")
        gdb.execute("frame")


Prefix()
Backtrace()
List()
Select()
hooks.Before()
selection.install()
