#!/usr/bin/env python3
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Times weft-clang++ beside stock Clang on files that have no switch."""

import argparse
import os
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("weft", help="the path of weft-clang++")
    weft = parser.parse_args().weft
    compare(weft, "an empty file", Path(os.devnull), "-O2", 101)
    for level in ("-O0", "-O2"):
        compare(weft, "bench/coroutine.cpp", HERE / "coroutine.cpp", level, 15)


if __name__ == "__main__":
    main()
