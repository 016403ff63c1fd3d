# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Compares random programs built by Weft with the same built by GCC.

GCC uses the call-based switch and no optimisation. In Weft's build, one file in
three is compiled by stock Clang.
"""

import argparse
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import generate

HERE = Path(__file__).parent
MODES = ["-O2", "-O3 -fno-omit-frame-pointer -g", "-O2 -flto",
         "-Os -fPIC -fcf-protection=branch", "-O2 -flto=thin", "-O1",
         "-O3 -march=native -fstack-protector-strong", "-O2 -fweft-fenv"]


def output_of(program):
    try:
        return subprocess.run([program], stdout=subprocess.PIPE, text=True,
                              timeout=20).stdout.splitlines()
    except subprocess.TimeoutExpired:
        return []


def check_batch(args, number, seeds):
    folder = args.work / str(seeds[0])
    folder.mkdir(parents=True, exist_ok=True)
    sources = [folder / f"{i}.cpp" for i in range(generate.FILES)]
    for source, text in zip(sources, generate.files(seeds)):
        source.write_text(text)

    def build(compiler, *rest):
        subprocess.run([compiler, "-std=c++20", "-w", f"-I{HERE}",
                        f"-I{args.prefix}/include", *rest], check=True)

    mode = MODES[number % len(MODES)]
    build("g++", *sources, f"{args.prefix}/lib/libweft.a", "-o", folder / "gcc")
    build("clang++-22", "-O2", "-c", sources[-1], "-o", folder / "stock.o")
    build(f"{args.prefix}/bin/weft-clang++", *mode.split(), *args.flags,
          "-mllvm", "-verify-machineinstrs", *sources[:-1], folder / "stock.o",
          "-o", folder / "weft")

    expected, actual = output_of(folder / "gcc"), output_of(folder / "weft")
    if len(expected) != len(seeds):
        return f"{folder}: the reference did not finish"
    for index, seed in enumerate(seeds):
        if actual[index:index + 1] != expected[index:index + 1]:
            return f"mismatch for seed {seed} with {mode}: see {folder}"
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", help="Weft's build tree or installation")
    parser.add_argument("work", type=Path, help="a folder for the programs")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--batch", type=int, default=25)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--flag", dest="flags", action="append", default=[])
    args = parser.parse_args()

    seeds = range(args.first, args.first + args.count)
    batches = [seeds[i:i + args.batch] for i in range(0, args.count, args.batch)]
    with ThreadPoolExecutor(args.jobs) as pool:
        failures = list(filter(None, pool.map(
            lambda batch: check_batch(args, *batch), enumerate(batches))))
    if failures:
        sys.exit("\n".join(failures))
    print(f"{args.count} programs agree")


if __name__ == "__main__":
    main()
