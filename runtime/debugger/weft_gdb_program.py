# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""gdb's values and process, as weft_handles and weft_lookup want them."""

from typing import Any, Optional

import gdb

import weft_fibers as fibers
import weft_gdb_frames as frames
import weft_lookup as lookup
from weft_fibers import Outermost, Refusal, Suspended
from weft_gdb_graft import GRAFT


class Value:
    def __init__(self, value: Any) -> None:
        if value.type.strip_typedefs().code in (gdb.TYPE_CODE_REF,
                                                gdb.TYPE_CODE_RVALUE_REF):
            value = value.referenced_value()
        self.value = value
        self.type = value.type.strip_typedefs()

    def class_name(self) -> Optional[str]:
        if self.type.code in (gdb.TYPE_CODE_PTR, gdb.TYPE_CODE_INT,
                              gdb.TYPE_CODE_VOID):
            return None
        return str(self.type.tag or self.type)

    def pointee(self) -> Optional["Value"]:
        if self.type.code == gdb.TYPE_CODE_PTR and (
                self.type.target().strip_typedefs().code in (
                    gdb.TYPE_CODE_STRUCT, gdb.TYPE_CODE_PTR)):
            # As an element of an array, it is spared a search for its dynamic
            # type, which warns about any class that has a lambda in its name.
            array = self.type.target().array(0).pointer()
            return Value(self.value.cast(array).dereference()[0])
        return None

    def member(self, name: str) -> Optional["Value"]:
        try:
            return Value(self.value[name])
        except gdb.MemoryError:
            raise
        except gdb.error:
            return None

    def bases(self) -> list["Value"]:
        if self.type.code != gdb.TYPE_CODE_STRUCT:
            return []
        return [Value(self.value[field]) for field in self.type.fields()
                if field.is_base_class]

    def is_integer(self) -> bool:
        return bool(self.type.code == gdb.TYPE_CODE_INT)

    def number(self) -> int:
        if self.value.is_optimized_out:
            raise Refusal("has been optimized out.")
        return int(self.value)

    def enumerator(self) -> str:
        number = self.number()
        return next((str(field.name).rpartition("::")[2]
                     for field in self.type.fields()
                     if field.enumval == number), "")


def outermost_frame() -> Outermost:
    *_, frame = frames.real_frames()
    return Outermost(frame.name(), frames.register(frame, "sp"))


class Program:
    def read(self, address: int, size: int) -> bytes:
        try:
            return frames.read(address, size)
        except gdb.MemoryError as error:
            raise Refusal(lookup.INVALID) from error

    def is_code(self, address: int) -> bool:
        if gdb.solib_name(address):
            return True
        symbol = gdb.execute(f"info symbol {address:#x}", to_string=True)
        return " in section " in symbol or self.is_stripped()

    def is_stripped(self) -> bool:
        return self.process_symbol() is None

    def process_symbol(self) -> Optional[int]:
        try:
            return int(gdb.parse_and_eval(f"(long)&{fibers.PROCESS_SYMBOL}"))
        except gdb.error:
            return None

    def listed(self) -> list[Suspended]:
        symbol = self.process_symbol()
        return list(fibers.listed(frames.read, symbol)) if symbol else []

    def threads(self) -> list[tuple[int, Outermost]]:
        found = []
        with GRAFT.showing(None), gdb.with_parameter("backtrace past-main",
                                                     True):
            for thread in gdb.selected_inferior().threads():
                if thread.is_stopped():
                    thread.switch()
                    found.append((frames.register(gdb.newest_frame(), "sp"),
                                  outermost_frame()))
        return found

    def outermost(self, fiber: Suspended) -> Outermost:
        with GRAFT.showing(fiber):
            return outermost_frame()
