#!/usr/bin/env python3
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Turns Google Benchmark's JSON into tables, and for the manual into charts."""

import argparse
import json
import re
import statistics
import sys
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path

from chart import bar_chart
from tables import COLOURS, COLUMNS, HEADLINES, TABLES, WIDE, Table

REPETITIONS = 3

LEGEND = """\
Nanoseconds per switch, unless a table says otherwise (per read for "seldom
suspends", per fiber for "create-run-destroy" and skynet): the median of
all {runs} repetitions,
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


def select(results: Results, table: Table) -> Results:
    rows = {row: {column: cells[column] for column in table.columns
                  if column in cells}
            for row, cells in results.items() if re.fullmatch(table.rows, row)}
    return {row: cells for row, cells in rows.items() if cells}


def markdown(results: Results, table: Table, is_brief: bool = False) -> str:
    present = {column for cells in results.values() for column in cells}
    columns = [column for column in table.columns if column in present]
    ratios = [pair for pair in table.ratios if present.issuperset(pair)]
    lines = [["", *(COLUMNS[column] for column in columns),
              *(f"{COLUMNS[a]} ÷ {COLUMNS[b]}" for a, b in ratios),
              *["steady"] * table.shows_steadiness]]
    for row, cells in results.items():
        lines.append([
            row,
            *("" if column not in cells else f"{cells[column].median:.1f}"
              if is_brief else str(cells[column]) for column in columns),
            *(f"{cells[a].median / cells[b].median:.2f}"
              if a in cells and b in cells else "" for a, b in ratios),
            *[next(iter(cells.values())).steadiness] * table.shows_steadiness])
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * widths[0],
                     *("-" * (width - 1) + ":" for width in widths[1:])])
    return "\n".join(
        "| " + " | ".join([line[0].ljust(widths[0]),
                           *map(str.rjust, line[1:], widths[1:])]) + " |"
        for line in lines)


def chart(results: Results, table: Table) -> str:
    """Leaves out the times that would flatten the other bars."""
    groups = {row: {COLUMNS[column]: cell.median
                    for column, cell in cells.items()
                    if column != "swapcontext"
                    and (table.name, column) != ("four", "in_place")}
              for row, cells in results.items()
              if not re.search("create|skynet", row)}
    return bar_chart(table.title, f"Nanoseconds per {table.unit} on "
                     f"{cpu_name()}. Shorter is better.", groups, COLOURS)


def fill_in(page: Path, name: str, content: str) -> None:
    """Replaces what stands between <!-- name --> and <!-- /name -->."""
    text, count = re.subn(f"(?s)(?<=<!-- {name} -->\n).*?(?=<!-- /{name} -->)",
                          lambda _: content + "\n", page.read_text())
    if count != 1:
        sys.exit(f"{page} has no place for {name}")
    page.write_text(text)


def publish(results: Results, legend: str) -> None:
    root = Path(__file__).parent.parent
    page = root / "docs/benchmarks.md"
    if not all(select(results, table) for table in TABLES):
        sys.exit("--publish needs a run of all the benchmarks")
    fill_in(page, "legend", legend)
    for table in TABLES:
        shown = select(results, table)
        picture = f"charts/{table.name}.svg"
        (page.parent / picture).write_text(chart(shown, table))
        fill_in(page, table.name,
                f"{markdown(shown, table)}\n\n![{table.title}]({picture})")
    fill_in(root / "README.md", "cpu",
            f"Nanoseconds per switch, in one run on an {cpu_name()}:")
    for table in HEADLINES:
        fill_in(root / "README.md", table.name,
                markdown(select(results, table), table, is_brief=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--wide", action="store_true",
                        help="print every cell, in one table")
    parser.add_argument("--publish", action="store_true",
                        help="rewrite the manual's tables and charts")
    args = parser.parse_args()

    results = load(args.results)
    printed: set[tuple[str, str]] = set()
    for table in [WIDE] if args.wide else TABLES:
        shown = select(results, table)
        cells = {(row, column) for row in shown for column in shown[row]}
        if not cells <= printed:
            print(f"{table.title}, per {table.unit}\n\n"
                  f"{markdown(shown, table)}\n")
        printed |= cells
    legend = LEGEND.format(cpu=cpu_name(), runs=min(
        len(cell.samples) for row in results.values() for cell in row.values()))
    print(legend)
    if args.publish:
        publish(results, legend)


if __name__ == "__main__":
    main()
