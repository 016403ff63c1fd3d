# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""How long `weft select` lasts in gdb, and what it forbids."""

from typing import Any, Optional

import gdb

import weft_gdb_frames as frames
import weft_gdb_hooks as hooks
import weft_lookup as lookup
from weft_fibers import Suspended
from weft_gdb_graft import GRAFT, Joint, make_joint

# These plan their step from the innermost frame, before the program continues.
STEPS = ("step", "stepi", "next", "nexti", "until", "advance")
# For each function that gdb is calling, what was selected before the call.
CALLS: list[Optional[tuple[Joint, bytes]]] = []


def is_users(frame: Any) -> bool:
    return (frame.find_sal().symtab is not None and
            not lookup.is_library(frame.name() or ""))


def begin(fiber: Suspended) -> None:
    earlier, joint = GRAFT.here(), make_joint(fiber)
    joint.earlier_level = (earlier.earlier_level if earlier
                           else gdb.selected_frame().level())
    GRAFT.show(joint)
    own = GRAFT.fibers_frames()
    next(filter(is_users, own), own[0]).select()


def end() -> None:
    joint = GRAFT.here()
    if GRAFT.joint is not None:
        GRAFT.show(None)
    if joint is not None:
        frames.select(joint.earlier_level)


def refuse_return() -> None:
    if GRAFT.here() is not None:
        raise gdb.GdbError("Cannot return from a frame of a suspended fiber. "
                           "`weft select` alone goes back to the thread.")


def before_finish() -> None:
    joint = GRAFT.here()
    if joint is None:
        return
    frame = gdb.selected_frame()
    if frame.level() <= joint.level:  # Its caller is not really the fiber.
        joint.earlier_level = frame.level()
        end()
    elif frames.is_inlined(frame):  # gdb would step the thread.
        raise gdb.GdbError("Cannot finish an inlined call in a suspended "
                           "fiber. Go `up` to the function that holds it.")


def innermost_bytes(fiber: Suspended) -> bytes:
    try:
        return frames.read(fiber.sp, max((fiber.handle or 0) - fiber.sp, 0)
                           + 128)
    except gdb.error:
        return b""


def on_call(event: Any) -> None:
    """`print v.size()` keeps the selection, unless the call ran the fiber or
    stopped before its end."""
    if isinstance(event, gdb.InferiorCallPreEvent):
        joint = GRAFT.joint
        CALLS.append((joint, innermost_bytes(joint.fiber)) if joint else None)
        GRAFT.attach(None)
    elif CALLS and (before := CALLS.pop()):
        joint, contents = before
        if (contents and innermost_bytes(joint.fiber) == contents and
                gdb.newest_frame().type() == gdb.DUMMY_FRAME):
            GRAFT.show(joint)


def install() -> None:
    for step in STEPS:
        hooks.before(step, end)
    hooks.before("finish", before_finish)
    hooks.before("return", refuse_return)
    gdb.events.cont.connect(lambda _: GRAFT.attach(None))
    gdb.events.exited.connect(lambda _: GRAFT.attach(None))
    gdb.events.inferior_call.connect(on_call)
