# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Finds the handle in each of the types that stand for a fiber, for any
debugger. Where a type has two layouts, the second is the first release's."""

import re
from typing import Callable, NamedTuple, Optional, Protocol, Sequence

from weft_fibers import Refusal

EMPTY = "is empty."
RUNNING = "is running, so `bt` on its thread shows it."
BUSY = "is running, or waits for a fiber that it resumed."
ENDED = "has ended."
GONE = "is empty, is running or has ended."


class Value(Protocol):
    """A value in the program. References and typedefs are seen through."""

    def class_name(self) -> Optional[str]:
        """None unless it is a class or a structure."""

    def pointee(self) -> Optional["Value"]:
        """None unless it is a pointer to a class or to another pointer."""

    def member(self, name: str) -> Optional["Value"]:
        """Includes those of base classes."""

    def bases(self) -> Sequence["Value"]:
        """Its direct base classes."""

    def is_integer(self) -> bool:
        """False for a pointer."""

    def number(self) -> int:
        """The value of a pointer, an integer or a bool."""

    def enumerator(self) -> str:
        """The name of an enumeration's value, with no scope."""


class Handle(NamedTuple):
    address: int
    # Its owner keeps it while the fiber runs, and does not record that.
    may_be_stale: bool = False


def field(value: Value, name: str) -> Value:
    found = value.member(name)
    if found is None:
        raise Refusal(f"needs debug information for {value.class_name()}; "
                      "try -fstandalone-debug.")
    return found


def follow(pointer: Value) -> Value:
    target = pointer.pointee()
    if pointer.number() == 0 or target is None:
        raise Refusal(EMPTY)
    return target


def non_null(pointer: Value, otherwise: str = EMPTY) -> Handle:
    if pointer.number() == 0:
        raise Refusal(otherwise)
    return Handle(pointer.number())


def raw(pointer: Value) -> Handle:
    return Handle(non_null(pointer).address, may_be_stale=True)


def generator(value: Value) -> Handle:
    if value.member("state_") is None:
        return non_null(field(value, "producer_"), GONE)
    state = follow(field(value, "state_"))
    phase = field(state, "phase_").enumerator()
    if phase in ("ended", "dropped"):
        raise Refusal(ENDED)
    if phase != "unstarted" and field(state, "value_").number() == 0:
        raise Refusal(BUSY)
    return non_null(field(state, "producer_"))


def iterator(value: Value) -> Handle:
    owner = value.member("owner_")
    return generator(value if owner is None else follow(owner))


def execution_context(value: Value) -> Handle:
    block = follow(field(value, "block_"))
    state = block.member("state")
    if (state.enumerator() == "ended" if state is not None
            else field(block, "has_ended").number()):
        raise Refusal(ENDED)
    handle = non_null(field(block, "suspended"), RUNNING)
    return Handle(handle.address, may_be_stale=True)


def typed_fiber(value: Value) -> Handle:
    node = follow(field(value, "node_"))
    state = field(node, "state").enumerator()
    if state == "moribund":
        raise Refusal(ENDED)
    if state != "suspended":
        raise Refusal(BUSY)
    return non_null(field(node, "handle"))


def task(value: Value) -> Handle:
    phase = value.member("phase_")
    if phase is None:
        return non_null(field(value, "fiber_"), GONE)
    refusal = {"running": BUSY, "ended": ENDED}.get(phase.enumerator())
    if refusal is not None:
        raise Refusal(refusal)
    return non_null(field(value, "fiber_"),
                    "has not started: it gets a fiber when it is awaited.")


def in_member(name: str,
              find: Callable[[Value], Handle]) -> Callable[[Value], Handle]:
    return lambda value: find(field(value, name))


FINDERS: dict[str, Callable[[Value], Handle]] = {
    "std::fiber_context": in_member("state_", non_null),
    "weft::continuation": in_member("handle_", non_null),
    "weft::generator": generator,
    "weft::generator::iterator": iterator,
    "weft::execution_context": execution_context,
    "weft::fiber": typed_fiber,
    "weft::detail::task_owner": in_member("own", lambda v: task(follow(v))),
    "weft::detail::task": task,
    "weft::detail::awaiting_fiber": task,
    "weft_transfer": in_member("from", raw),
    "__fiber_transfer": in_member("from", raw),
    "weft::detail::transfer": in_member("from", raw),
    "boost::context::fiber": in_member("fctx_", non_null),
    "boost::context::continuation": in_member("fctx_", non_null),
    "boost::context::detail::transfer_t": in_member("fctx", raw),
}


def plain_name(name: str) -> str:
    """Drops template arguments, ABI tags and the inline namespace."""
    name = re.sub(r"weft_v\d+(\[abi:\w+\])?::|\[abi:\w+\]|->", "", name)
    count = 1
    while count:
        name, count = re.subn(r"<[^<>]*>", "", name)
    return name


def in_class(value: Value) -> Optional[Handle]:
    find = FINDERS.get(plain_name(value.class_name() or ""))
    if find is not None:
        return find(value)
    return next(filter(None, map(in_class, value.bases())), None)


def handle_in(value: Value) -> Handle:
    while value.pointee() is not None:
        value = follow(value)
    if value.class_name() is None:
        return raw(value)
    handle = in_class(value)
    if handle is None:
        raise Refusal(f"has type {value.class_name()}, which is not a fiber.")
    return handle
