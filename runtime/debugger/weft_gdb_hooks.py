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
    """Asks for all of the user's commands, since one that is missing is an
    error, and after any error gdb stops waiting for a program that runs."""
    everything = gdb.execute("show user", to_string=True)
    _, *parts = re.split(r'^User command "(.*)":\n', everything,
                         flags=re.MULTILINE)
    bodies = dict(zip(parts[::2], parts[1::2]))
    return str(bodies.get(f"hook-{command}", "")).rstrip() + "\n"


def before(command: str, action: Callable[[], None]) -> None:
    if command not in ACTIONS:
        gdb.execute(f"define hook-{command}\n{users_hook(command)}"
                    f"weft before {command}\nend")
    ACTIONS.setdefault(command, []).append(action)
