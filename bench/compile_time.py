#!/usr/bin/env python3
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Times weft-clang++ beside stock Clang on files that have no switch,
the can-suspend analysis on long chains of calls, and functions that have
thousands of switches."""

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


def seconds(compiler: str, source: str, *flags: str) -> float:
    start = time.perf_counter()
    subprocess.run([compiler, "-std=c++20", *flags, '-DCOLUMN=""',
                    f"-I{HERE}", "-c", "-x", "c++", "-", "-o", os.devnull],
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
                     "--toggle-collect=weft::MarkSuspensionPass::run*",
                     "opt-22")
    return int(re.findall(r"Collected : (\d+)", report)[0])


def crowded(shape: str, switches: int) -> str:
    """One function with that many switches."""
    resume = "other = std::move(other).resume();"
    head = "#include <fiber_context>\nstd::fiber_context other;\n"
    if shape == "straight code":
        steps = (f"work({i}); {resume}" for i in range(switches))
        return "\n".join([head, "void work(int);", "void f() {", *steps, "}"])
    cases = (f"case {i}: sum = sum * {i + 3} + *code; {resume} "
             f"sum ^= {i}; break;" for i in range(switches))
    return "\n".join([head, "long f(const int* code) {", "long sum = 0;",
                      "for (;;) switch (*code++) {", *cases,
                      "default: return sum;", "}}"])


def own_seconds(weft: str, source: str) -> float:
    """The CPU time in Weft's passes, with every switch made in place."""
    report = subprocess.run(
        [weft, "-std=c++20", "-O2", "-ftime-report", "-mllvm",
         "-weft-max-in-place=1000000", "-c", "-x", "c++", "-", "-o",
         os.devnull], input=source, text=True, stderr=subprocess.PIPE,
        check=True).stderr
    return sum(float(re.findall(r"([0-9.]+) \(", line)[-2])
               for line in report.splitlines()
               if re.search(r"%\) +(Weft: |weft::)", line))


def scale(weft: str, shape: str, switches: int, runs: int) -> None:
    source = crowded(shape, switches)
    rounds = [(own_seconds(weft, source), seconds(weft, source, "-O2"),
               seconds(weft, source, "-O2", "-fweft-switch=call"))
              for _ in range(runs)]
    own, whole, called = (statistics.median(times[i] for times in rounds)
                          for i in range(3))
    print(f"{shape}, {switches:,} switches: {own * 1e3:.1f} ms in Weft's "
          f"passes; {whole:.2f} s in all, {whole / called:.2f} times the "
          f"call-based {called:.2f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("weft", help="the path of weft-clang++")
    parser.add_argument("--crowded", action="store_true",
                        help="time only the functions with many switches")
    args = parser.parse_args()
    weft = args.weft
    for shape in ("straight code", "an interpreter"):
        for switches, runs in ((200, 9), (2_000, 5), (10_000, 1)):
            scale(weft, shape, switches, runs)
    if args.crowded:
        return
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
