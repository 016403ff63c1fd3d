# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Small helpers for gdb's frames and unwinders."""

import itertools
import re
from types import SimpleNamespace
from typing import Any, Iterator, Optional

import gdb

import weft_fibers as fibers

WORD = (1 << 64) - 1
IDENTITY = re.compile(r"stack=(0x\w+),code=(0x\w+)")


def read(address: int, size: int) -> bytes:
    return bytes(gdb.selected_inferior().read_memory(address, size))


def is_stopped() -> bool:
    thread = gdb.selected_thread()
    return thread is not None and bool(thread.is_stopped())


def is_inlined(frame: Any) -> bool:
    return bool(frame.type() == gdb.INLINE_FRAME)


def register_names(frame: Any) -> Optional[fibers.Registers]:
    """None on a target that Weft does not support."""
    name = frame.architecture().name()
    return fibers.REGISTERS.get("x86_64" if "x86-64" in name else name)


def register(frame: Any, name: str) -> int:
    return int(frame.read_register(name)) & WORD


def position(frame: Any) -> tuple[int, int]:
    """Tells frames apart, also those that an unwinder is asked about."""
    return register(frame, "pc"), register(frame, "sp")


def identity(frame: Any) -> tuple[int, int]:
    """Python sees a frame's identity only as its text."""
    found = IDENTITY.search(str(frame))
    return (int(found[1], 16), int(found[2], 16)) if found else (0, 0)


def outwards(frame: Any) -> Iterator[Any]:
    while frame is not None:
        yield frame
        frame = frame.older()


def select(level: int) -> None:
    """Or the outermost frame that gdb shows. Unlike `select-frame`, this is
    not announced to an IDE."""
    *_, frame = itertools.islice(outwards(gdb.newest_frame()), level + 1)
    frame.select()


def real_frames() -> Iterator[Any]:
    """The selected thread's, without those of inlined and tail calls."""
    return (frame for frame in outwards(gdb.newest_frame())
            if frame.type() not in (gdb.INLINE_FRAME, gdb.TAILCALL_FRAME))


def unwind_info(frame: Any, identity: tuple[int, int],
                callers_registers: dict[str, int]) -> Any:
    """An unwinder's answer. A frame's identity is its stack address and the
    start of its function."""
    def pointer(number: int) -> Any:
        return gdb.Value(number).cast(gdb.lookup_type("void").pointer())

    stack, code = map(pointer, identity)
    info = frame.create_unwind_info(SimpleNamespace(sp=stack, pc=code))
    for name, value in callers_registers.items():
        info.add_saved_register(name, pointer(value))
    return info


def describe(address: int) -> str:
    block = gdb.block_for_pc(address)
    while block and not block.function:
        block = block.superblock
    place = gdb.find_pc_line(address)
    if block and place.symtab:
        return (f"{block.function.print_name} at "
                f"{place.symtab.filename}:{place.line}")
    symbol = gdb.execute(f"info symbol {address:#x}", to_string=True)
    return str(symbol).split(" in section")[0].strip()
