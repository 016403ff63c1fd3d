#!/usr/bin/env python3
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Times weft-clang++ beside stock Clang on files that have no switch,
and the can-suspend analysis on long chains of calls."""

import argparse
import os
import re
import statistics
import subprocess
import time
from pathlib import Path

HERE = Path(__file__).parent
SMALL = """#include <vector>
int last(const std::vector<int>& all) { return all.back(); }"""


def seconds(compiler: str, source: str, level: str) -> float:
    start = time.perf_counter()
    subprocess.run([compiler, "-std=c++20", level, '-DCOLUMN=""', f"-I{HERE}",
                    "-c", "-x", "c++", "-", "-o", os.devnull],
                   input=source, text=True, check=True)
    return time.perf_counter() - start


def compare(weft: str, name: str, source: str, level: str, runs: int) -> None:
    pairs = [(seconds("clang++-22", source, level),
              seconds(weft, source, level)) for _ in range(runs)]
    stock = statistics.median(pair[0] for pair in pairs)
    extra = statistics.median(pair[1] - pair[0] for pair in pairs)
    print(f"{name} at {level}: {stock * 1e3:.0f} ms with stock Clang, "
          f"{extra * 1e3:+.1f} ms ({extra / stock:+.1%}) with Weft")


def analyse(weft: str, functions: int, *command: str) -> str:
    """Runs the pass on one chain of calls that ends at a switch."""
    lines = ['declare void @f0() "can-suspend"']
    lines += [f"define void @f{i + 1}() {{\n call void @f{i}()\n ret void\n}}"
              for i in range(functions)]
    plugin = Path(weft).parent / "../lib/weft/WeftPass.so"
    return subprocess.run(
        [*command, f"-load-pass-plugin={plugin}", "-passes=weft-can-suspend",
         "-disable-output"], input="\n".join(lines), text=True,
        stderr=subprocess.PIPE, check=True).stderr


def analysis_seconds(weft: str, functions: int) -> float:
    report = analyse(weft, functions, "opt-22", "-time-passes")
    row = next(line for line in report.splitlines()
               if "MarkSuspensionPass" in line)
    return float(re.findall(r"([0-9.]+) \(", row)[-1])


def analysis_instructions(weft: str, functions: int) -> int:
    report = analyse(weft, functions, "valgrind", "--tool=callgrind",
                     f"--callgrind-out-file={os.devnull}",
                     "--toggle-collect=weft::MarkSuspensionPass::run*", "opt-22")
    return int(re.findall(r"Collected : (\d+)", report)[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("weft", help="the path of weft-clang++")
    weft = parser.parse_args().weft
    compare(weft, "an empty file", "", "-O2", 301)
    compare(weft, "a file that includes <vector>", SMALL, "-O2", 101)
    for level in ("-O0", "-O2"):
        compare(weft, "bench/coroutine.cpp", '#include "coroutine.cpp"', level,
                41)
    for functions in (10_000, 100_000):
        median = statistics.median(
            analysis_seconds(weft, functions) for _ in range(21))
        print(f"can-suspend analysis of {functions:,} functions: "
              f"{median * 1e3:.1f} ms, "
              f"{analysis_instructions(weft, functions):,} instructions")


if __name__ == "__main__":
    main()
