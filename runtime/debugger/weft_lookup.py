# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Turns the EXPR of a command into a suspended fiber, for any debugger."""

import re
from typing import Iterable, Protocol

import weft_fibers as fibers
import weft_handles as handles
from weft_fibers import Outermost, Refusal, Suspended

# No stack lies this low, so such an integer is not meant as a handle.
LOWEST_HANDLE = 0x10000
INVALID = "is not the handle of a suspended fiber."


class Program(Protocol):
    """A stopped process or a core file."""

    def read(self, address: int, size: int) -> bytes:
        """Raises Refusal(INVALID) if the memory is not there."""

    def is_code(self, address: int) -> bool:
        """Whether a function or a loaded file covers the address."""

    def listed(self) -> list[Suspended]:
        """What `weft list` shows."""

    def threads(self) -> Iterable[tuple[int, Outermost]]:
        """The stack pointer and the last frame of each."""

    def outermost(self, fiber: Suspended) -> Outermost:
        """The last frame of a fiber that has started."""


def is_running(program: Program, fiber: Suspended) -> bool:
    """Whether the handle is left over on a stack that a thread is using. A
    suspended fiber's stack may be an array on that one, but then its frames
    lead to a header of its own."""
    for sp, thread in program.threads():
        if fiber.handle not in fibers.stack_of(program.read, sp, thread):
            continue
        if not is_plausible(program, fiber):
            return True
        header = (program.outermost(fiber).header if fiber.has_frames
                  else fiber.handle)
        if header in (None, thread.header):
            return True
    return False


def is_plausible(program: Program, fiber: Suspended) -> bool:
    return program.is_code(fiber.pc) and fiber.sp <= (fiber.handle or 0)


def find(program: Program, value: handles.Value) -> Suspended:
    if value.is_integer():
        number, listed = value.number(), program.listed()
        if 1 <= number <= len(listed):
            return listed[number - 1]
        if number < LOWEST_HANDLE:
            raise Refusal("is not a number from `weft list`.")
    handle = handles.handle_in(value)
    fiber = fibers.from_handle(program.read, handle.address)
    if handle.may_be_stale and is_running(program, fiber):
        raise Refusal(handles.RUNNING)
    if not is_plausible(program, fiber):
        raise Refusal(INVALID)
    return fiber


def split_full(argument: str) -> tuple[bool, str]:
    """Parses `[full] EXPR`. A lone `full` is a variable of that name."""
    first, _, rest = argument.strip().partition(" ")
    if first in ("full", "-full") and rest:
        return True, rest.strip()
    return False, argument.strip()


def is_library(function: str) -> bool:
    """Whether `weft select` passes over this function's frame."""
    name = handles.plain_name(function).removeprefix("decltype(auto) ")
    return bool(re.match(r"(__)?weft(_|::)|std::|boost::context::",
                         name.partition("(")[0].rpartition(" ")[2]))
