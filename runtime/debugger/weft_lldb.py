# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""`weft bt` for lldb. Load it with `command script import`."""

import itertools
import os
import struct
from typing import Any

import lldb

import weft_fibers as fibers

THREAD_IDS = itertools.count(0x57ef0000)
PLUGIN = os.path.join(os.path.dirname(os.path.abspath(__file__)),
                      "weft_lldb_threads.py")
PROCESSES_WITH_PLUGIN: set[int] = set()


def backtrace(debugger: Any, expression: str, context: Any, result: Any,
              _: Any) -> None:
    """Print the frames of a suspended fiber. Usage: weft bt EXPR"""
    process = context.process
    if not context.target.triple.startswith("x86_64"):
        result.SetError("weft bt supports only x86-64 in lldb; use gdb.")
        return
    value = context.frame.EvaluateExpression(expression)
    if value.error.Fail():
        result.SetError(f"{expression}: {value.error.GetCString()}")
        return
    state = value.GetChildMemberWithName("state_")
    handle = (state if state.IsValid() else value).GetValueAsUnsigned()
    if handle == 0:
        result.SetError(f"{expression} is empty.")
        return

    try:
        fiber = fibers.from_handle(
            lambda address, size: process.ReadMemory(
                address, size, lldb.SBError()) or b"", handle)
    except struct.error:
        result.SetError(f"{expression} is not a fiber's handle.")
        return
    if not fiber.has_started:
        entry = context.target.ResolveLoadAddress(fiber.pc).symbol.name
        result.AppendMessage(f"Not started. It will run {entry}")
        return

    if process.GetUniqueID() not in PROCESSES_WITH_PLUGIN:
        PROCESSES_WITH_PLUGIN.add(process.GetUniqueID())
        debugger.HandleCommand(
            f'settings set target.process.python-os-plugin-path "{PLUGIN}"')
    tid = next(THREAD_IDS)
    fibers.BY_THREAD_ID[tid] = fiber
    for frame in process.CreateOSPluginThread(tid, 0):
        result.AppendMessage(str(frame).strip())


def __lldb_init_module(debugger: Any, _: Any) -> None:
    debugger.HandleCommand(
        "command container add -h 'Commands for fibers of Weft.' -o weft")
    debugger.HandleCommand(
        f"command script add -o -f {__name__}.backtrace weft bt")
