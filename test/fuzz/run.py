# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Compares random programs built by Weft with the same built by GCC.

GCC uses the call-based switch and no optimisation. In Weft's build, one file in
three is compiled by stock Clang.
"""

import argparse
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import generate

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent / "support"))
from target import Target  # noqa: E402

MODES = ["-O2", "-O3 -fno-omit-frame-pointer -g", "-O2 -flto",
         "-Os -fPIC", "-O2 -flto=thin", "-O1",
         "-O3 -fstack-protector-strong", "-O2 -fweft-fenv"]


def output_of(*command):
    try:
        return subprocess.run(command, stdout=subprocess.PIPE, text=True,
                              timeout=20).stdout.splitlines()
    except subprocess.TimeoutExpired:
        return []


def check_batch(args, number, seeds):
    folder = args.work / str(seeds[0])
    folder.mkdir(parents=True, exist_ok=True)
    sources = [folder / f"{i}.cpp" for i in range(generate.FILES)]
    for source, text in zip(sources, generate.files(seeds)):
        source.write_text(text)

    target = Target(args.prefix, args.arch)

    def build(*command):
        subprocess.run([*command, "-std=c++20", "-w", f"-I{HERE}",
                        target.include], check=True)

    modes = MODES + target.flags
    mode = modes[number % len(modes)]
    build(*target.gcc, *sources, target.runtime, "-o", folder / "gcc")
    build(*target.clang, "-O2", "-c", sources[-1], "-o", folder / "stock.o")
    build(*target.weft, *mode.split(), *args.flags, *sources[:-1],
          folder / "stock.o", "-mllvm", "-verify-machineinstrs",
          "-o", folder / "weft")

    expected = output_of(*target.runner, folder / "gcc")
    actual = output_of(*target.runner, folder / "weft")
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
    parser.add_argument("--arch", default=os.environ.get("WEFT_ARCH"),
                        help="a target to emulate")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--flag", dest="flags", action="append", default=[])
    args = parser.parse_args()

    seeds = range(args.first, args.first + args.count)
    batches = [seeds[i:i + args.batch]
               for i in range(0, args.count, args.batch)]
    with ThreadPoolExecutor(args.jobs) as pool:
        failures = list(filter(None, pool.map(
            lambda batch: check_batch(args, *batch), enumerate(batches))))
    if failures:
        sys.exit("\n".join(failures))
    print(f"{args.count} programs agree")


if __name__ == "__main__":
    main()
