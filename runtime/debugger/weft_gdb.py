# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Weft's commands and printer for gdb. Load them with `source`."""

import os
import re
import sys
from dataclasses import astuple
from types import SimpleNamespace
from typing import Any, Optional

import gdb
import gdb.printing
import gdb.unwinder

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import weft_fibers as fibers  # noqa: E402


def read(address: int, size: int) -> bytes:
    return bytes(gdb.selected_inferior().read_memory(address, size))


def pointer(number: int) -> Any:
    return gdb.Value(number).cast(gdb.lookup_type("void").pointer())


def handle_in(value: Any) -> int:
    """Accepts a fiber_context, a pointer or reference to one, or a handle."""
    kind = value.type.strip_typedefs()
    if kind.code in (gdb.TYPE_CODE_REF, gdb.TYPE_CODE_RVALUE_REF) or (
            kind.code == gdb.TYPE_CODE_PTR and
            kind.target().strip_typedefs().code == gdb.TYPE_CODE_STRUCT):
        return handle_in(value.referenced_value())
    if kind.code == gdb.TYPE_CODE_STRUCT:
        return handle_in(value["state_"])
    return int(value)


def describe(address: int) -> str:
    block = gdb.block_for_pc(address)
    while block and not block.function:
        block = block.superblock
    if block:
        place = gdb.find_pc_line(address)
        return (f"{block.function.print_name} at "
                f"{place.symtab.filename}:{place.line}")
    symbol = gdb.execute(f"info symbol {address}", to_string=True)
    return str(symbol).split(" in section")[0].strip()


class Graft(gdb.unwinder.Unwinder):
    """Makes a fiber the caller of the innermost frame. Unlike setting
    registers, that works on a core file."""

    def __init__(self) -> None:
        super().__init__("weft")
        self.fiber: Optional[fibers.Suspended] = None
        self.level: Optional[int] = None

    def __call__(self, frame: Any) -> Any:
        if self.fiber is None:
            return None
        if self.level is None:
            self.level = frame.level()
        if frame.level() != self.level:
            return None

        architecture = frame.architecture().name()
        names = fibers.REGISTERS[
            "x86_64" if "x86-64" in architecture else architecture]
        pc, *others, after_call = astuple(self.fiber)
        info = frame.create_unwind_info(
            SimpleNamespace(sp=pointer(self.fiber.sp - 16), pc=pointer(0)))
        # gdb takes the byte before a caller's pc for its place.
        for name, value in zip(names, (pc + (not after_call), *others)):
            info.add_saved_register(name, pointer(value))
        return info

    def frames_of(self, fiber: fibers.Suspended) -> list[str]:
        selected = gdb.selected_frame().level()
        self.fiber, self.level = fiber, None
        gdb.invalidate_cached_frames()
        try:
            text = gdb.execute("with backtrace past-main on -- backtrace",
                               to_string=True)
        finally:
            self.fiber = None
            gdb.invalidate_cached_frames()
            gdb.execute(f"select-frame {selected}")
        frames = re.split(r"^#\d+ +", text, flags=re.MULTILINE)
        return frames[(self.level or 0) + 2:]


GRAFT = Graft()


def print_backtrace(fiber: fibers.Suspended) -> None:
    if not fiber.has_started:
        print(f"Not started. It will run {describe(fiber.pc)}")
        return
    for number, frame in enumerate(GRAFT.frames_of(fiber)):
        print(f"#{number:<3}{frame}", end="")
        if re.match(r"(0x\w+ in )?main \(", frame):
            break


class Prefix(gdb.Command):
    """Commands for Weft's fibers."""

    def __init__(self) -> None:
        super().__init__("weft", gdb.COMMAND_STACK, prefix=True)


class Backtrace(gdb.Command):
    """Print the frames of a suspended fiber.
Usage: weft bt EXPR
EXPR is a std::fiber_context, a pointer to one, or a raw handle."""

    def __init__(self) -> None:
        super().__init__("weft bt", gdb.COMMAND_STACK, gdb.COMPLETE_EXPRESSION)

    def invoke(self, argument: str, from_tty: bool) -> None:
        if not argument:
            raise gdb.GdbError("Usage: weft bt EXPR")
        try:
            handle = handle_in(gdb.parse_and_eval(argument))
            if handle == 0:
                raise gdb.GdbError(f"{argument} is empty.")
            print_backtrace(fibers.from_handle(read, handle))
        except gdb.error as error:
            raise gdb.GdbError(f"{argument}: {error}") from error


class List(gdb.Command):
    """Print the frames of every suspended fiber in a -fweft-checks build."""

    def __init__(self) -> None:
        super().__init__("weft list", gdb.COMMAND_STACK)

    def invoke(self, argument: str, from_tty: bool) -> None:
        try:
            symbol = int(gdb.parse_and_eval(f"(long)&{fibers.PROCESS_SYMBOL}"))
            found = list(fibers.listed(read, symbol))
        except gdb.error as error:
            raise gdb.GdbError(
                f"Cannot find Weft's runtime: {error}") from error
        for number, fiber in enumerate(found, 1):
            print(f"Fiber {number}:")
            print_backtrace(fiber)
        if not found:
            print(fibers.NO_WAITERS)


class HandlePrinter:
    def __init__(self, value: Any) -> None:
        self.value = value

    def to_string(self) -> str:
        if self.value["state_"].is_optimized_out:
            return "<optimized out>"
        handle = handle_in(self.value)
        if handle == 0:
            return "std::fiber_context (empty)"
        try:
            fiber = fibers.from_handle(read, handle)
        except gdb.MemoryError:
            return f"std::fiber_context {handle:#x} (invalid)"
        state = (f"suspended in {describe(fiber.pc)}" if fiber.has_started
                 else "not started")
        return f"std::fiber_context {handle:#x} ({state})"


Prefix()
Backtrace()
List()
gdb.unwinder.register_unwinder(None, GRAFT, replace=True)
PRINTERS = gdb.printing.RegexpCollectionPrettyPrinter("weft")
PRINTERS.add_printer("fiber_context", "^std::fiber_context$", HandlePrinter)
gdb.printing.register_pretty_printer(None, PRINTERS, replace=True)
