# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Weft's commands for lldb. Load them with `command script import`."""

import re
from typing import Any, Optional

import lldb

import weft_fibers as fibers
import weft_lookup as lookup
from weft_fibers import Refusal, Suspended
from weft_lldb_next import StepOver  # noqa: F401
from weft_lldb_program import Program, Value, is_fiber, is_users

# For each process, the thread that was selected before a fiber was.
REAL_THREADS: dict[int, int] = {}


def stopped_program(context: Any, result: Any) -> Optional[Program]:
    if not context.frame.IsValid():
        result.SetError("The program is not stopped.")
    elif not Program(context.process).is_supported():
        result.SetError("Weft supports only x86-64 in lldb; use gdb.")
    else:
        return Program(context.process)
    return None


def find(expression: str, context: Any, result: Any) -> Optional[Suspended]:
    program = stopped_program(context, result)
    if program is None:
        return None
    # A variable's path needs no code to be run in the program.
    value = context.frame.GetValueForVariablePath(expression)
    if value.error.Fail():
        value = context.frame.EvaluateExpression(expression)
    if value.error.Fail():
        result.SetError(f"{expression}: {value.error.GetCString()}")
        return None
    try:
        return lookup.find(program, Value(value))
    except Refusal as refusal:
        result.SetError(f"{expression} {refusal}")
        return None


def place_of(program: Program, fiber: Suspended) -> str:
    address = program.target.ResolveLoadAddress(fiber.pc)
    if fiber.is_compact and (line := address.line_entry):
        return f"{line.file.basename}:{line.line}"
    return str(address.symbol.name)


def print_backtrace(program: Program, fiber: Suspended, result: Any,
                    full: bool = False) -> None:
    if not fiber.has_frames:
        result.AppendMessage(fiber.without_frames(place_of(program, fiber)))
        return
    for frame in program.as_thread(fiber):
        result.AppendMessage(str(frame).strip())
        if not full:
            continue
        for local in frame.GetVariables(False, True, False, True):
            for line in str(local).splitlines():
                result.AppendMessage(f"    {line}")


def backtrace(_debugger: Any, argument: str, context: Any, result: Any,
              _globals: Any) -> None:
    """Print the frames of a suspended fiber. Usage: weft bt [full] EXPR"""
    full, expression = lookup.split_full(argument)
    if not expression:
        result.SetError("Usage: weft bt [full] EXPR")
    elif (fiber := find(expression, context, result)) is not None:
        print_backtrace(Program(context.process), fiber, result, full)


def list_fibers(_debugger: Any, _argument: str, context: Any, result: Any,
                _globals: Any) -> None:
    """Print the frames of every suspended fiber in a -fweft-checks build."""
    program = stopped_program(context, result)
    if program is None:
        return
    found = program.listed()
    for number, fiber in enumerate(found, 1):
        result.AppendMessage(f"Fiber {number}:")
        print_backtrace(program, fiber, result)
    if not found:
        result.AppendMessage(fibers.NO_WAITERS)


def deselect(process: Any) -> None:
    if is_fiber(process.selected_thread) and not process.SetSelectedThreadByID(
            REAL_THREADS.get(process.GetUniqueID(), 0)):
        process.SetSelectedThread(process.GetThreadAtIndex(0))


def select(_debugger: Any, argument: str, context: Any, result: Any,
           _globals: Any) -> None:
    """Make bt, frame, up and print work on a suspended fiber, or with no EXPR
    on the thread again. Usage: weft select [EXPR]"""
    process = context.process
    program = stopped_program(context, result)
    if program is None:
        return
    if not argument:
        deselect(process)
    elif (fiber := find(argument, context, result)) is None:
        return
    elif not fiber.has_frames:
        result.SetError(
            f"{argument} {fiber.why_no_frames(place_of(program, fiber))}")
        return
    else:
        if not is_fiber(context.thread):
            REAL_THREADS[process.GetUniqueID()] = context.thread.id
        thread = program.as_thread(fiber)
        process.SetSelectedThread(thread)
        thread.SetSelectedFrame(
            next((frame.idx for frame in thread if is_users(frame)), 0))
    result.AppendMessage(str(process.selected_thread.GetSelectedFrame()))


def cancel_steps(interpreter: Any, thread: Any) -> None:
    """A `next` that a breakpoint cut short would end the new one, as soon as
    its own fiber is resumed."""
    context = lldb.SBExecutionContext(thread)
    plans = lldb.SBCommandReturnObject()
    interpreter.HandleCommand(f"thread plan list {thread.GetIndexID()}",
                              context, plans)
    active = (plans.GetOutput() or "").partition("Completed plan")[0]
    for number, plan in reversed(re.findall(r"Element (\d+): (.*)", active)):
        if plan != StepOver.DESCRIPTION:
            break
        interpreter.HandleCommand(f"thread plan discard {number}", context,
                                  lldb.SBCommandReturnObject())


def step_over(debugger: Any, argument: str, context: Any, result: Any,
              _globals: Any) -> None:
    """Step to the next line of the same fiber. With options, or in a program
    without Weft, this is `thread step-over`."""
    process, command = context.process, f"thread step-over {argument}"
    if process.state == lldb.eStateStopped:
        deselect(process)
        program = Program(process)
        thread = process.selected_thread
        frame = thread.GetFrameAtIndex(0)
        if (not argument and frame.line_entry.IsValid() and
                program.is_supported() and program.process_symbol()):
            cancel_steps(debugger.GetCommandInterpreter(), thread)
            command = f"thread step-scripted -C {__name__}.StepOver"
        if not argument:  # The command's own context may still be the fiber.
            command += f" {thread.GetIndexID()}"
    debugger.GetCommandInterpreter().HandleCommand(command, result)


def __lldb_init_module(debugger: Any, _globals: Any) -> None:
    commands = {"bt": backtrace, "list": list_fibers, "select": select,
                "next": step_over}
    lines = ["command container add -h 'Commands for fibers of Weft.' -o weft"]
    lines += [f"command script add -o -s current -f "
              f"{__name__}.{function.__name__} weft {name}"
              for name, function in commands.items()]
    for alias in ("next", "n"):
        lines += [f"command unalias {alias}",
                  f"command alias {alias} weft next"]
    for line in lines:
        debugger.GetCommandInterpreter().HandleCommand(
            line, lldb.SBCommandReturnObject())
