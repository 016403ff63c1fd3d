# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Tries Clang's options, sanitizers and calling conventions on Weft.

Each one that changes the code must work in place, fall back to the call-based
switch with a remark, or be refused by name, unless stock Clang fails likewise.
"""

import argparse
import hashlib
import os
import platform
import random
import re
import resource
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))

from cases import Case, all_cases  # noqa: E402
from target import Target  # noqa: E402
from trial import (FAULT, IN_PLACE, VERDICTS, Builder, Failure,  # noqa: E402
                   Trial, contents)

# -Oz brings in the outliner.
MODES = ["-O2", "-O0", "-Oz -fPIC -fweft-migrate"]
NO_OPTION = Case(("-DNO_OPTION",))


def family(case: Case) -> str:
    return re.sub("no-|=.*", "", case.option[0])


class Sweep:
    def __init__(self, prefix: Path, folder: Path, arch: str, is_verbose: bool):
        host = Target(prefix)
        target = host if arch == platform.machine() else Target(prefix, arch)
        self.arch, self.is_verbose = arch, is_verbose
        self.weft = Builder(target, host, folder / "weft", is_stock=False)
        self.stock = Builder(target, host, folder / "stock", is_stock=True)
        self.jobs: list[str] = []
        self.seen: set[bytes] = set()
        self.tally: Counter[str] = Counter()

    def is_new(self, *parts: object) -> bool:
        key = hashlib.sha256(repr(parts).encode()).digest()
        is_new = key not in self.seen
        self.seen.add(key)
        return is_new

    def has_new_commands(self, trial: Trial) -> bool:
        try:
            self.weft.prepare(trial.case.training)
            self.jobs = self.weft.jobs(trial.flags)
        except Failure as failure:
            if re.search("unsupported option .* for target", failure.log):
                return False
            self.stock.prepare(())
            try:
                self.jobs = self.stock.jobs(trial.flags)
            except Failure:
                return False
        return bool(self.jobs) and self.is_new(self.jobs, trial.case.training)

    def has_new_code(self, mode: str, remarks: str) -> bool:
        return self.is_new(mode, contents(self.weft.folder / "subject.o"),
                           "stays call-based" in remarks, self.jobs[-1])

    def attempt(self, case: Case, mode: str, always: bool = False) -> bool:
        """Skips a case that the target rejects, or that gives the commands or
        the code of an earlier one."""
        trial = Trial(self.weft, self.stock, case, mode)
        if not self.has_new_commands(trial) and not always:
            return False
        try:
            remarks = trial.compile(self.weft)
            # To ignore -ffixed- is a fault too.
            if not (self.has_new_code(mode, remarks) or always or trial.fixed):
                return False
        except (Failure, FileNotFoundError):
            remarks = None
        verdict, detail = trial.judge(remarks=remarks)
        if case is NO_OPTION and verdict != IN_PLACE:
            verdict = FAULT
        self.tally[verdict] += 1
        print(f"{self.arch}: {verdict}: {mode} {case}"
              + f": {detail}" * bool(detail), flush=True)
        if verdict == FAULT and self.is_verbose:
            print(trial.log[:4000], flush=True)
        return True

    def everything(self, cases: list[Case], modes: list[str]) -> None:
        """An option whose whole family does nothing in the first mode is not
        tried in the others."""
        for mode in modes:
            self.attempt(NO_OPTION, mode, always=True)
            families = {family(case) for case in cases
                        if self.attempt(case, mode)}
            if mode == modes[0]:
                cases = [case for case in cases if not case.is_processor
                         and family(case) in families]

    def sample(self, cases: list[Case], count: int, seed: int) -> None:
        for mode in MODES:
            self.attempt(NO_OPTION, mode, always=True)
        for case, mode in draw(cases, seed):
            if count == 0:
                break
            count -= self.attempt(case, mode)


def draw(cases: list[Case], seed: int) -> Iterator[tuple[Case, str]]:
    """One case of each family, so that processors do not crowd out the rest."""
    rng = random.Random(seed)
    shuffled = rng.sample(cases, len(cases))
    chosen = list({family(case): case for case in shuffled}.values())
    for case in rng.sample(chosen, len(chosen)):
        yield case, rng.choice(MODES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path,
                        help="Weft's build folder or installation")
    parser.add_argument("folder", type=Path, help="a folder for scratch files")
    parser.add_argument("--arch", nargs="+", default=[
        os.environ.get("WEFT_ARCH", platform.machine())])
    parser.add_argument("--mode", action="append", metavar="FLAGS",
                        help=f"instead of {MODES}")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--sample", type=int, metavar="N",
                        help="try N random cases that change the code")
    choice.add_argument("--only", default="", metavar="REGEX",
                        help="try the cases whose flags match")
    choice.add_argument("--flags", action="append",
                        help="try these flags, whether listed or not")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--verbose", "-v", action="store_true",
                        help="show the command and the output of each fault")
    args = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    faults = 0
    for arch in args.arch:
        sweep = Sweep(args.prefix.resolve(), args.folder.resolve(), arch,
                      args.verbose)
        if args.flags:
            for mode in args.mode or MODES:
                for flags in args.flags:
                    sweep.attempt(Case(tuple(flags.split())), mode, always=True)
        else:
            cases = [case for case in all_cases(sweep.weft.target.clang, arch)
                     if re.search(args.only, str(case))]
            if args.sample is None:
                sweep.everything(cases, args.mode or MODES)
            else:
                sweep.sample(cases, args.sample, args.seed)
        print(f"{arch} in all:", ", ".join(
            f"{sweep.tally[verdict]} {verdict}" for verdict in VERDICTS))
        faults += sweep.tally[FAULT]
    sys.exit(faults != 0)


if __name__ == "__main__":
    main()
