# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Which cells of the benchmarks are shown together."""

from dataclasses import dataclass, field

COLUMNS = {
    "in_place": "in place",
    "elided": "elided",
    "compact": "compact",
    "unoptimised": "no can-suspend",
    "in_place_fenv": "with fenv",
    "library": "in a library",
    "call_based": "call-based",
    "weft": "Weft",
    "by_hand": "by hand",
    "boost": "Boost",
    "swapcontext": "swapcontext",
    "coroutine": "coroutine",
    "loop": "loop",
    "floor": "floor",
}

# A column has one colour in all charts, and Weft's are blue or green.
COLOURS = {
    "in place": "#0b6bcb",
    "elided": "#1b8a6b",
    "compact": "#1b8a6b",
    "no can-suspend": "#1b8a6b",
    "with fenv": "#1b8a6b",
    "in a library": "#12356b",
    "call-based": "#7db4ea",
    "Weft": "#0b6bcb",
    "by hand": "#9a9a9a",
    "Boost": "#e08a1e",
    "coroutine": "#b0569b",
    "loop": "#9a9a9a",
    "floor": "#9a9a9a",
}


@dataclass
class Table:
    # Of its chart's file, and of its place in docs/benchmarks.md.
    name: str
    title: str
    # A regular expression for the names of its rows.
    rows: str
    # The first is Weft's own.
    columns: list[str]
    ratios: list[tuple[str, str]] = field(default_factory=list)
    shows_steadiness: bool = False
    # What each time is per.
    unit: str = "switch"


TABLES = [
    Table("switch", "One switch",
          "ping-pong|generator|tree walk|parser|filament.*|create.*",
          ["in_place", "call_based", "boost", "floor"],
          [("call_based", "in_place"), ("boost", "in_place")]),
    Table("nested", "Nested switches",
          "not inlined|3 calls deep|seldom suspends|scheduler",
          ["in_place", "unoptimised", "call_based", "boost"],
          [("boost", "in_place")], shows_steadiness=True),
    Table("library", "A library's scheduler", ".*: .*",
          ["weft", "by_hand", "boost"], [("by_hand", "weft")],
          shows_steadiness=True),
    Table("load", "Live values and many fibers", ".* live|ring of .*",
          ["in_place", "call_based", "boost", "floor"],
          [("boost", "in_place")]),
    Table("options", "Options", "ping-pong|generator|tree walk",
          ["in_place", "library", "in_place_fenv", "boost", "swapcontext"],
          [("boost", "library")]),
    Table("interfaces", "Interfaces and coroutines",
          "generator|tree walk|ring of .*|create.*|weft::.*|recursive range",
          ["in_place", "coroutine"]),
    Table("elision", "Elision", "sum|filter|map|pipeline|tokenizer",
          ["elided", "loop", "coroutine", "in_place"],
          [("elided", "loop"), ("elided", "coroutine")], unit="100 elements"),
    Table("four", "Four values", "run out|break.*",
          ["elided", "loop", "coroutine", "in_place"], unit="generator"),
    Table("compact", "Compact fibers",
          "ping-pong|generator|tree walk|scheduler|ring of .*|create.*",
          ["compact", "in_place", "coroutine"], [("compact", "in_place")]),
    Table("boost", "Boost code", "Coroutine2 .*|Boost.Fiber .*",
          ["in_place", "in_place_fenv", "boost"], [("boost", "in_place_fenv")]),
]

# Every cell, for --wide.
WIDE = Table("wide", "All cells", ".*", list(COLUMNS), shows_steadiness=True)

HEADLINES = [
    Table("headline", "", "ping-pong|generator|tree walk|scheduler",
          ["in_place", "call_based", "boost"]),
    Table("headline-library", "",
          "no LTO: (yield\\(\\).*|3 deep)|(usually_suspends|LTO): 3 deep",
          ["weft", "by_hand", "boost"]),
]
