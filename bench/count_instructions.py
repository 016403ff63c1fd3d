#!/usr/bin/env python3
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Counts what one switch executes on each emulated target.

Traces bench/ping_pong.cpp under qemu-user, and takes one round trip from the
middle of the run. Fails if in place executes more than half of call-based.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Target:
    core: str
    memory_operation: str


TARGETS = {
    "aarch64": Target("neoverse-v2", r"(ld|st)[a-z]*\b"),
    "riscv64": Target("sifive-p670", r"f?[ls][bhwd]u?\b"),
}


def run(*command: object, text: str = "") -> str:
    result = subprocess.run(list(map(str, command)), input=text, text=True,
                            capture_output=True)
    if result.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{result.stderr}")
    return result.stdout


def round_trip(weft: str, arch: str, kind: str, folder: Path) -> list[str]:
    program, log = folder / "program", folder / "trace"
    run(weft, f"--target={arch}-linux-gnu", f"-fweft-switch={kind}", "-O2",
        "-fno-weft-elide",
        "-std=c++20", "-static", Path(__file__).with_name("ping_pong.cpp"),
        "-o", program)
    # Later versions spell it -one-insn-per-tb.
    run(f"qemu-{arch}", "-singlestep", "-d", "exec,nochain", "-D", log, program)
    trace = [int(address, 16) for address in
             re.findall(r"\[[0-9a-f]+/([0-9a-f]+)/", log.read_text())]

    middle = trace[len(trace) // 2:]
    period = next(n for n in range(1, 1000)
                  if middle[:5 * n] == middle[n:6 * n])
    listing = run("llvm-objdump-22", "-d", "--no-show-raw-insn", program)
    code = {int(address, 16): line for address, line in
            re.findall(r"^ *([0-9a-f]+):\s+(.*)$", listing, re.MULTILINE)}
    return [code[address] for address in middle[:period]]


def estimated_cycles(arch: str, code: list[str]) -> float:
    """A call counts as a jump, since its callee is in the trace."""
    lines = [re.sub(r"0x[0-9a-f]+ <.*", "start", line).split("<")[0]
             for line in code]
    report = run("llvm-mca-22", f"-mtriple={arch}", "-call-latency=1",
                 f"-mcpu={TARGETS[arch].core}", "-iterations=1000",
                 text="start:\n" + "\n".join(lines))
    return int(re.findall(r"Total Cycles: +(\d+)", report)[0]) / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("weft", help="the path of weft-clang++")
    parser.add_argument("arch", nargs="*", default=list(TARGETS))
    args = parser.parse_args()

    print("| Per switch | Instructions | Loads and stores | Estimated cycles |")
    print("|---|--:|--:|--:|")
    for arch in args.arch:
        counts = {}
        for kind, label in ("inplace", "in place"), ("call", "call-based"):
            with tempfile.TemporaryDirectory() as folder:
                code = round_trip(args.weft, arch, kind, Path(folder))
            memory = sum(bool(re.match(TARGETS[arch].memory_operation, line))
                         for line in code)
            counts[kind] = len(code)
            print(f"| {arch}, {label} | {len(code) / 2:g} | {memory / 2:g} | "
                  f"{estimated_cycles(arch, code) / 2:.1f} on "
                  f"{TARGETS[arch].core} |")
        if 2 * counts["inplace"] > counts["call"]:
            sys.exit(f"{arch}: in place executes more than half of call-based")


if __name__ == "__main__":
    main()
