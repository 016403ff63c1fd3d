# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Draws the compiler options of a batch."""

import platform
import random

LEVELS = ["-O0", "-O1", "-O2", "-O2", "-O2", "-O2", "-O3", "-O3", "-Os", "-Oz"]
POSITIONS = ["-fPIC", "-fPIC", "-fPIC -fno-plt", "-fno-pic -no-pie", "-static"]

# Each group has a probability, and choices that exclude one another.
GROUPS = [
    (0.4, POSITIONS),
    (0.3, ["-flto", "-flto=thin"]),
    (0.3, ["-fno-omit-frame-pointer", "-fomit-frame-pointer",
           "-fno-omit-frame-pointer -momit-leaf-frame-pointer"]),
    (0.2, ["-fstack-protector-strong", "-fstack-protector-all"]),
    (0.15, ["-fstack-clash-protection", "-fno-stack-clash-protection"]),
    (0.15, ["-finstrument-functions", "-finstrument-functions-after-inlining",
            "-finstrument-function-entry-bare", "-pg"]),
    (0.15, ["-g", "-gline-tables-only"]),
    (0.1, ["-ffunction-sections -fdata-sections -Wl,--gc-sections"]),
    (0.15, ["-fno-inline", "-fno-optimize-sibling-calls", "-fno-unroll-loops",
            "-fno-asynchronous-unwind-tables", "-mstackrealign",
            "-ftrivial-auto-var-init=pattern", "-fpatchable-function-entry=4",
            "-fno-strict-aliasing", "-fno-builtin"]),
    (0.15, ["-fweft-fenv"]),
    (0.15, ["-fweft-checks", "-fno-weft-checks"]),
    (0.1, ["-fno-weft-can-suspend", "-fweft-switch=call"]),
    (0.05, ["-fno-weft-elide"]),
    (0.35, ["-fweft-migrate"]),
    (0.1, ["-fsemantic-interposition"]),
]
X86_GROUPS = [(0.05, ["-pg -mfentry"])]
# Their runtimes do not work under an emulator.
SANITIZERS = (0.2, ["-fsanitize=undefined -fno-sanitize-recover=all"] * 3
              + ["-fsanitize=address"] * 2 + ["-fsanitize=safe-stack"])

# Stock Clang cannot have both of a pair, so the second gives way.
CONFLICTS = [
    ("-pg", "-fomit-frame-pointer"),
    ("-mframe-pointer=reserved", "-pg"),
    ("-mframe-pointer=reserved", "-mfentry"),
    ("-march=rv64gcv", "-msave-restore"),
    ("-fsanitize=address", "-static"),
    ("-fsanitize=undefined", "-static"),
    ("-fsanitize=safe-stack", "-static"),
]

# Weft need not support these, if its error names them.
REFUSABLE = ["-fsanitize=safe-stack", "-mfentry"]

WITHOUT_ELISION = ("-O0", "-fno-weft-elide", "-fweft-checks", "-fweft-fenv",
                   "-fsanitize=")


def draw(seed, target, arch):
    rng = random.Random(f"{seed} options")
    own = [" ".join(word for word in mode.split() if not word.startswith("-O"))
           for mode in target.flags]
    groups = [(1, LEVELS), *GROUPS, (0.4, own), (0.15, own)]
    if (arch or platform.machine()) == "x86_64":
        groups += X86_GROUPS
    if target.is_native:
        groups.append(SANITIZERS)
    groups.append((0.3, ["-fweft-compact"]))
    options = " ".join(rng.choice(choices) for chance, choices in groups
                       if rng.random() < chance).split()
    losers = {second for first, second in CONFLICTS if first in options}
    return [option for option in options if option not in losers]


def allow_elision(options):
    """False for the options that docs/elision.md says turn it off."""
    return not any(option.startswith(WITHOUT_ELISION) for option in options)


def for_library(options):
    positions = " ".join(POSITIONS).split()
    return [option for option in options if option not in positions] + ["-fPIC"]
