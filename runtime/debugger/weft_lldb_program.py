# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""lldb's values and process, as weft_handles and weft_lookup want them."""

import itertools
import os
from typing import Any, Optional

import lldb

import weft_fibers as fibers
import weft_lookup as lookup
from weft_fibers import Outermost, Refusal, Suspended

THREAD_IDS = itertools.count(0x57ef0000)
PLUGIN = os.path.join(os.path.dirname(os.path.abspath(__file__)),
                      "weft_lldb_threads.py")
PROCESSES_WITH_PLUGIN: set[int] = set()
CLASSES = (lldb.eTypeClassClass, lldb.eTypeClassStruct)


class Value:
    def __init__(self, value: Any) -> None:
        if value.type.IsReferenceType():
            value = value.Dereference()
        self.value = value.GetNonSyntheticValue()
        self.type = value.type.GetCanonicalType().GetUnqualifiedType()

    def class_name(self) -> Optional[str]:
        if self.type.IsPointerType() or self.is_integer():
            return None
        return str(self.type.name)

    def pointee(self) -> Optional["Value"]:
        if self.type.IsPointerType():
            target = self.type.GetPointeeType().GetCanonicalType()
            if target.IsPointerType() or target.GetTypeClass() in CLASSES:
                return Value(self.value.Dereference())
        return None

    def member(self, name: str) -> Optional["Value"]:
        found = self.value.GetChildMemberWithName(name)
        return Value(found) if found.IsValid() else None

    def bases(self) -> list["Value"]:
        names = [base.name for base in self.type.bases]
        return [Value(child) for child in self.value.children[:len(names)]
                if child.name in names]

    def is_integer(self) -> bool:
        return bool(self.type.GetTypeFlags() & lldb.eTypeIsInteger)

    def number(self) -> int:
        error = lldb.SBError()
        number = self.value.GetValueAsUnsigned(error)
        if error.Fail():
            raise Refusal("cannot be read; it may have been optimized out.")
        return int(number)

    def enumerator(self) -> str:
        number = self.number()
        return next((str(member.name) for member in self.type.GetEnumMembers()
                     if member.unsigned == number), "")


def outermost_frame(thread: Any) -> Outermost:
    frame = thread.GetFrameAtIndex(thread.num_frames - 1)
    return Outermost(frame.symbol.name, frame.sp)


def is_fiber(thread: Any) -> bool:
    return thread.id in fibers.BY_THREAD_ID


def is_users(frame: Any) -> bool:
    return frame.line_entry.IsValid() and not lookup.is_library(
        frame.name or "")


class Program:
    def __init__(self, process: Any) -> None:
        self.process = process
        self.target = process.target

    def is_supported(self) -> bool:
        return bool((self.target.triple or "").startswith("x86_64"))

    def read(self, address: int, size: int) -> bytes:
        found = self.process.ReadMemory(address, size, lldb.SBError())
        if found is None or len(found) != size:
            raise Refusal(lookup.INVALID)
        return bytes(found)

    def is_code(self, address: int) -> bool:
        return bool(self.target.ResolveLoadAddress(address).section.IsValid())

    def process_symbol(self) -> Optional[int]:
        for found in self.target.FindSymbols(fibers.PROCESS_SYMBOL,
                                             lldb.eSymbolTypeData):
            return int(found.symbol.addr.GetLoadAddress(self.target))
        return None

    def listed(self) -> list[Suspended]:
        symbol = self.process_symbol()
        return list(fibers.listed(self.read, symbol)) if symbol else []

    def threads(self) -> list[tuple[int, Outermost]]:
        return [(thread.GetFrameAtIndex(0).sp, outermost_frame(thread))
                for thread in self.process if not is_fiber(thread)]

    def outermost(self, fiber: Suspended) -> Outermost:
        return outermost_frame(self.as_thread(fiber))

    def as_thread(self, fiber: Suspended) -> Any:
        """lldb keeps such a thread until the process continues."""
        for thread in self.process:
            if fibers.BY_THREAD_ID.get(thread.id) == fiber:
                return thread
        if self.process.GetUniqueID() not in PROCESSES_WITH_PLUGIN:
            self.load_plugin()
        tid = next(THREAD_IDS)
        fibers.BY_THREAD_ID[tid] = fiber
        return self.process.CreateOSPluginThread(tid, 0)

    def load_plugin(self) -> None:
        """This makes lldb renew its threads, and forget what is selected."""
        PROCESSES_WITH_PLUGIN.add(self.process.GetUniqueID())
        thread = self.process.selected_thread
        tid, level = thread.id, thread.GetSelectedFrame().idx
        self.target.debugger.HandleCommand(
            f'settings set target.process.python-os-plugin-path "{PLUGIN}"')
        self.process.GetNumThreads()
        self.process.SetSelectedThreadByID(tid)
        self.process.selected_thread.SetSelectedFrame(level)
