# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Runs functions before gdb's own commands. Python has no event for that, and
its `cont` event comes after gdb has planned a step."""

import re
from typing import Callable

import gdb

ACTIONS: dict[str, list[Callable[[], None]]] = {}


class Before(gdb.Command):
    """Prepare for one of gdb's commands. Weft's hooks call this.
Usage: weft before COMMAND
If you define hook-next, say, put `weft before next` in it."""

    def __init__(self) -> None:
        super().__init__("weft before", gdb.COMMAND_OBSCURE)

    def invoke(self, argument: str, from_tty: bool) -> None:
        for action in ACTIONS.get(argument, []):
            action()


def users_hook(command: str) -> str:
    try:
        text = gdb.execute(f"show user hook-{command}", to_string=True)
    except gdb.error:
        return ""
    return re.sub(r"\A.*\n", "", text).rstrip() + "\n"


def before(command: str, action: Callable[[], None]) -> None:
    if command not in ACTIONS:
        gdb.execute(f"define hook-{command}\n{users_hook(command)}"
                    f"weft before {command}\nend")
    ACTIONS.setdefault(command, []).append(action)
