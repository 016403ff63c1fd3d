# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Checks the programs that are built together, with one set of options."""

import shlex
import sys

import generate
import options
from toolchain import BuildError, Toolchain


def needs_much_more(depth, usual):
    """Inlining may add one large frame, but not one to each level."""
    return depth > 2 * usual + 65536


class Batch:
    def __init__(self, args, target, prelude, seeds):
        self.args, self.target, self.seeds = args, target, seeds
        self.prelude = prelude
        self.elided = self.local_fibers = self.compact = 0
        self.folder = args.work / str(seeds[0])
        self.options = args.flags + (
            options.draw(seeds[0], target, args.arch) if args.options is None
            else args.options.split())

    def toolchain(self, seeds, folder):
        kinds = [kind for kind in self.args.kinds if kind.suits(self.options)]
        return Toolchain(self.target, self.prelude, folder,
                         generate.files(seeds, kinds, self.options))

    def report(self, headline, seeds, detail):
        args = self.args
        again = [sys.argv[0], str(args.prefix), str(args.work / "again"),
                 f"--first={seeds[0]}", f"--count={len(seeds)}",
                 f"--batch={len(seeds)}", f"--options={' '.join(self.options)}",
                 f"--kinds={','.join(kind.name for kind in args.kinds)}",
                 *([f"--arch={args.arch}"] if args.arch else []),
                 *(["--stock"] if args.stock else [])]
        return "\n  ".join([
            f"{headline} with {' '.join(self.options)}: see {self.folder}",
            *detail.splitlines(), f"again: python3 {shlex.join(again)}"])

    def refused_option(self, error):
        lines = [line for line in error.output.splitlines() if "error:" in line]
        return next((option for option in options.REFUSABLE
                     if option in self.options
                     and any(option in line for line in lines)), None)

    def check(self):
        """Returns a report for each failure."""
        try:
            return self.compare()
        except BuildError as error:
            refused = self.refused_option(error)
            if refused:
                self.options.remove(refused)
                return self.check()
            return [self.report(
                f"build failure for seeds {self.seeds[0]} to {self.seeds[-1]}",
                self.seeds, str(error))]

    def compare(self):
        tools, count = self.toolchain(self.seeds, self.folder), len(self.seeds)
        build = (tools.build_with_clang if self.args.stock
                 else tools.build_with_weft)
        tested = tools.run(build(self.options), count)
        if options.allow_elision(self.options):
            self.elided, self.local_fibers = tools.count_local_fibers()
        self.compact = tools.remarks.count("fiber is compact")
        reference = tools.run(tools.build_with_gcc(), count)

        failures, deep = [], {}
        for seed, expected, actual in zip(self.seeds, reference, tested):
            if expected.error:
                failures.append(self.report(
                    f"the reference failed for seed {seed}", [seed],
                    expected.error))
            elif actual.hash != expected.hash:
                failures.append(self.report(
                    f"mismatch for seed {seed}", [seed], actual.error
                    or f"hash {actual.hash}, not {expected.hash}"))
            # A compact fiber has no stack of its own to measure.
            elif ("-fweft-compact" not in self.options
                  and needs_much_more(actual.depth, expected.depth)):
                deep[seed] = actual.depth
        return failures + (self.compare_depths(deep) if deep else [])

    def compare_depths(self, depths):
        """Stock Clang is the measure. GCC's depth only saves most builds."""
        tools = self.toolchain(list(depths), self.folder / "depth")
        stock = tools.run(tools.build_with_clang(self.options), len(depths))
        return [self.report(f"too much stack for seed {seed}", [seed], (
                    usual.error
                    or f"{depth} bytes, against stock Clang's {usual.depth}"))
                for (seed, depth), usual in zip(depths.items(), stock)
                if needs_much_more(depth, usual.depth)]
