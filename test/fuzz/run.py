# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Compares random programs built by Weft with the same built by GCC.

GCC uses the call-based switch and no optimisation. Weft gets random options for
each batch, and leaves one file of the batch to stock Clang.
"""

import argparse
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from batch import Batch
from kinds import KINDS
from toolchain import BuildError, precompile

sys.path.insert(0, str(Path(__file__).parent.parent / "support"))
from target import Target  # noqa: E402

NAMES = ", ".join(kind.name for kind in KINDS)


def kind_list(text):
    names = set(text.split(",")) - {""}
    kinds = [kind for kind in KINDS if kind.name in names]
    if len(kinds) != len(names):
        raise argparse.ArgumentTypeError(f"the kinds are: {NAMES}")
    return kinds


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("prefix", type=os.path.abspath,
        help="Weft's build tree or installation")
    add("work", type=Path, help="a folder for the programs")
    add("--first", type=int, default=0, help="the first seed")
    add("--count", type=int, default=2000)
    add("--batch", type=int, default=50, help="programs per set of options")
    add("--arch", default=os.environ.get("WEFT_ARCH"),
        help="a target to emulate")
    add("--jobs", type=int, default=1)
    add("--kinds", type=kind_list, default=KINDS,
        help=f"use only these, separated by commas: {NAMES}")
    add("--without", type=kind_list, default=[], help="leave these kinds out")
    add("--options", help="compiler options, in place of random ones")
    add("--flag", dest="flags", action="append", default=[],
        help="one more compiler option")
    add("--stock", action="store_true",
        help="test stock Clang instead, to see whether a failure is Weft's")
    args = parser.parse_args()
    args.kinds = [kind for kind in args.kinds if kind not in args.without]
    return args


def main():
    args = parse_arguments()
    target = Target(args.prefix, args.arch)
    try:
        prelude = precompile(target, args.work)
    except BuildError as error:
        sys.exit(f"the headers do not compile: {error}")
    seeds = range(args.first, args.first + args.count)
    batches = [Batch(args, target, prelude, seeds[i:i + args.batch])
               for i in range(0, args.count, args.batch)]
    failures = 0
    with ThreadPoolExecutor(args.jobs) as pool:
        for reports in pool.map(Batch.check, batches):
            failures += len(reports)
            for report in reports:
                print(report, flush=True)
    made = sum(batch.local_fibers for batch in batches)
    if made:
        elided = sum(batch.elided for batch in batches)
        print(f"{elided} of {made} local fibers are elided: "
              f"{100 * elided // made}%")
    if compact := sum(batch.compact for batch in batches):
        print(f"{compact} fibers are compact")
    if failures:
        sys.exit(f"failures: {failures}")
    print(f"{args.count} programs agree")


if __name__ == "__main__":
    main()
