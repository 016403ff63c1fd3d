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


def seconds(compiler: str, source: Path, level: str) -> float:
    start = time.perf_counter()
    subprocess.run([compiler, "-std=c++20", level, '-DCOLUMN=""', "-c",
                    "-x", "c++", source, "-o", os.devnull], check=True)
    return time.perf_counter() - start


def compare(weft: str, name: str, source: Path, level: str, runs: int) -> None:
    pairs = [(seconds("clang++-22", source, level),
              seconds(weft, source, level)) for _ in range(runs)]
    stock = statistics.median(pair[0] for pair in pairs)
    extra = statistics.median(pair[1] - pair[0] for pair in pairs)
    print(f"{name} at {level}: {stock * 1e3:.0f} ms with stock Clang, "
          f"{extra * 1e3:+.1f} ms ({extra / stock:+.1%}) with Weft")


def analysis_seconds(weft: str, functions: int) -> float:
    """What the pass takes for one chain of calls that ends at a switch."""
    lines = ['declare void @f0() "can-suspend"']
    lines += [f"define void @f{i + 1}() {{\n call void @f{i}()\n ret void\n}}"
              for i in range(functions)]
    plugin = Path(weft).parent / "../lib/weft/WeftPass.so"
    report = subprocess.run(
        ["opt-22", f"-load-pass-plugin={plugin}", "-passes=weft-can-suspend",
         "-time-passes", "-disable-output"],
        input="\n".join(lines), text=True, stderr=subprocess.PIPE, check=True)
    row = next(line for line in report.stderr.splitlines()
               if "CanSuspendPass" in line)
    return float(re.findall(r"([0-9.]+) \(", row)[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("weft", help="the path of weft-clang++")
    weft = parser.parse_args().weft
    compare(weft, "an empty file", Path(os.devnull), "-O2", 101)
    for level in ("-O0", "-O2"):
        compare(weft, "bench/coroutine.cpp", HERE / "coroutine.cpp", level, 15)
    for functions in (10_000, 100_000):
        best = min(analysis_seconds(weft, functions) for _ in range(5))
        print(f"can-suspend analysis of {functions:,} functions: "
              f"{best * 1e3:.1f} ms")


if __name__ == "__main__":
    main()
