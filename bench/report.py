#!/usr/bin/env python3
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Turns Google Benchmark's JSON into two tables, and optionally a chart."""

import argparse
import json
import statistics
import sys
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path

from chart import bar_chart

COLUMNS = {
    "in_place": "in place",
    "unoptimised": "no can-suspend",
    "in_place_fenv": "with fenv",
    "library": "in a library",
    "call_based": "call-based",
    "boost": "Boost",
    "swapcontext": "swapcontext",
    "coroutine": "coroutine",
    "floor": "floor",
}
RATIOS = [("boost", "in_place"), ("call_based", "in_place"),
          ("in_place", "floor"), ("boost", "library")]
LIBRARY_COLUMNS = {"weft": "Weft", "by_hand": "by hand", "boost": "Boost"}
LIBRARY_RATIOS = [("by_hand", "weft"), ("boost", "weft")]
REPETITIONS = 3
CHARTED = ["in_place", "call_based", "boost", "floor"]

LEGEND = """\
Nanoseconds per switch (per read for "seldom suspends", per fiber for
"create-run-destroy" and skynet): the median of all {runs} repetitions,
± half their interquartile range. Each round of three is a new process with
another link order; "steady" counts Weft's rounds within 1.5 times its best.
CPU: {cpu}.
Boost.Context and swapcontext also save the floating-point control words, which
is part of their cost; Weft does so only in the column "with fenv"."""


@dataclass
class Cell:
    samples: list[float]

    @property
    def median(self) -> float:
        return statistics.median(self.samples)

    @property
    def steadiness(self) -> str:
        """How many rounds came within 1.5 times the best one."""
        rounds = [statistics.median(self.samples[i:i + REPETITIONS])
                  for i in range(0, len(self.samples), REPETITIONS)]
        near = sum(time <= 1.5 * min(rounds) for time in rounds)
        return f"{near} of {len(rounds)}"

    def __str__(self) -> str:
        low, _, high = statistics.quantiles(self.samples)
        digits = 2 if self.median < 100 else 0
        return f"{self.median:.{digits}f} ±{(high - low) / 2 / self.median:.0%}"


Results = dict[str, dict[str, Cell]]


def load(path: Path) -> Results:
    """The file holds the output of several programs, one after another."""
    runs = []
    text = path.read_text().strip()
    while text:
        output, end = json.JSONDecoder().raw_decode(text)
        runs += sorted(output["benchmarks"], key=itemgetter("family_index"))
        text = text[end:].lstrip()

    results: Results = {}
    for run in runs:
        if run.get("error_occurred"):
            sys.exit(f"{run['name']}: {run['error_message']}")
        if run["run_type"] == "iteration":
            row, column = run["name"].split("/")
            cell = results.setdefault(row, {}).setdefault(column, Cell([]))
            cell.samples.append(run["cpu_time"] / run["operations"])
    if not results:
        sys.exit("no benchmark ran")
    return results


def cpu_name() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    pairs = (line.partition(":") for line in lines)
    info = {key.strip(): value.strip() for key, _, value in pairs}
    if "model name" not in info:
        return "unknown"
    return (f"{info['model name']} (family {info['cpu family']}, "
            f"model {info['model']})")


def table(results: Results, names: dict[str, str],
          pairs: list[tuple[str, str]]) -> str:
    """The first of `names` is Weft's own column."""
    own = next(iter(names))
    present = {column for cells in results.values() for column in cells}
    columns = [column for column in names if column in present]
    ratios = [pair for pair in pairs if present.issuperset(pair)]
    lines = [["", *(names[column] for column in columns),
              *(f"{names[a]} ÷ {names[b]}" for a, b in ratios), "steady"]]
    for row, cells in results.items():
        lines.append([
            row,
            *(str(cells.get(column, "")) for column in columns),
            *(f"{cells[a].median / cells[b].median:.2f}"
              if a in cells and b in cells else "" for a, b in ratios),
            cells[own].steadiness if own in cells else ""])
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * widths[0],
                     *("-" * (width - 1) + ":" for width in widths[1:])])
    return "\n".join(
        "| " + " | ".join([line[0].ljust(widths[0]),
                           *map(str.rjust, line[1:], widths[1:])]) + " |"
        for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--chart", type=Path, help="write an SVG chart here")
    args = parser.parse_args()

    results = load(args.results)
    runs = min(len(cell.samples)
               for cells in results.values() for cell in cells.values())
    library = {row: cells for row, cells in results.items() if ": " in row}
    one_file = {row: results[row] for row in results if row not in library}
    if one_file:
        print(table(one_file, COLUMNS, RATIOS), end="\n\n")
    if library:
        print(table(library, LIBRARY_COLUMNS, LIBRARY_RATIOS), end="\n\n")
    print(LEGEND.format(runs=runs, cpu=cpu_name()))
    if args.chart:
        groups = {
            row: {COLUMNS[column]: cells[column].median
                  for column in CHARTED if column in cells}
            for row, cells in results.items() if "call_based" in cells
            and "create" not in row}
        args.chart.write_text(bar_chart(
            f"Nanoseconds per switch on {cpu_name()}",
            "Shorter is better. Only Boost also saves the floating-point "
            "control words.", groups))


if __name__ == "__main__":
    main()
