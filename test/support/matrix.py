# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""matrix.py TEMP SET[,SET...] ARG...

Builds a program from ARG... in each mode of the named sets, and runs it. It
must exit with 0. In an in-place mode, a switch must really have been lowered.
Fibers are elided only in the modes that ask for it.
If the first ARG is a C file, the C compilers stand in for those of C++.
"""

import os
import random
import shlex
import subprocess
import sys

from target import Target

TARGET = Target(os.environ["WEFT_PREFIX"], os.environ.get("WEFT_ARCH"))
CALL = "weft -O2 -fweft-switch=call"
ELIDED = "weft -O2 -fweft-elide"
COMPACT = "weft -O2 -fweft-compact"
# In these modes no fiber on a default stack may be left.
ALL_ELIDED = "-Rpass-missed=weft"

SETS = {
    "elided": [ELIDED],
    "compact": [COMPACT],
    "elision": [f"weft {flags} -fweft-elide {ALL_ELIDED}" for flags in (
        "-O2", "-O1", "-O3", "-O2 -g", "-O2 -fPIC", "-O2 -flto",
        "-O2 -flto=thin", "-O2 -fweft-switch=call", "-O2 -fweft-migrate",
        "-O2 -fstack-protector-all -fstack-clash-protection",
        "-O2 -std=c++23" + " -stdlib=libc++" * TARGET.is_native)],
    "basic": ["weft -O0", "weft -O2", CALL],
    # Debian has no libc++ for cross compilers.
    "compilers": ["weft -O2 -std=c++23" + " -stdlib=libc++" * TARGET.is_native,
                  "g++ -O2"],
    # They do not run under an emulator.
    "sanitizers": TARGET.is_native * [
        "weft -O1 -fsanitize=address,undefined -fno-sanitize-recover",
        "weft -O1 -fsanitize=thread"],
    "gcc": ["g++ -O0"],
    "links": ["weft -O2 -fPIC", "weft -O2 -flto", "g++ -O2 -static"],
    "frames": [f"weft {level} {frame}"
               for level in ("-O0", "-O2", "-Oz")
               for frame in ("-fomit-frame-pointer", "-fno-omit-frame-pointer")
               ] + [CALL],
    "flags": ["weft " + flags for flags in (
        "-O1", "-O3", "-Os", "-O2 -fPIC", "-O2 -fno-pic -no-pie",
        "-O2 -fPIC -fno-plt", "-O2 -g", "-O0 -g -fPIC -fno-plt",
        "-O2 -fstack-protector-all", "-O0 -fstack-protector-strong",
        "-O2 -static", "-O2 -flto", "-O2 -flto=thin", "-O0 -flto=thin",
        "-O2 -fweft-fenv", "-O2 -fweft-checks", *TARGET.flags)],
}


def compile_command(mode, args, output):
    compiler, *flags = mode.split()
    standard, weft, gcc = (
        ("-std=c11", TARGET.weft_c, TARGET.gcc_c) if args[0].endswith(".c")
        else ("-std=c++20", TARGET.weft, TARGET.gcc))
    common = [standard, "-Wall", "-Wextra", "-Werror",
              "-Wno-unused-command-line-argument",
              "-I" + os.path.dirname(__file__), *flags, *args, "-o", output]
    if compiler != "weft":
        return [*gcc, *common, TARGET.include, TARGET.runtime]
    verify = ["-mllvm", "-verify-machineinstrs"]
    if "-flto" in mode:
        verify.append("-Wl,-mllvm,-verify-machineinstrs")
    return [*weft, "-Rpass=weft", "-fno-weft-elide", *verify, *common]


def run(command):
    result = subprocess.run(command, stdout=subprocess.PIPE, text=True,
                            stderr=subprocess.STDOUT, timeout=300)
    if result.returncode != 0:
        sys.exit(f"{shlex.join(command)}\n{result.stdout}\n"
                 f"exit status {result.returncode}")
    return result.stdout


def thinned(modes, test):
    """-O2 with and without elision, AddressSanitizer, compact fibers if native,
    and a share of the other modes. Which share depends on the test and on the
    target, so the suite as a whole has every mode."""
    if os.environ.get("WEFT_THOROUGH"):
        return modes
    others = [mode for mode in modes if "=address" not in mode and
              mode != "weft -O2" and not mode.startswith(ELIDED) and
              not (mode == COMPACT and TARGET.is_native)]
    # The interfaces' tests take several times as long to compile.
    least = 2 if TARGET.is_native and "/interfaces/" not in test else 1
    count = max(least, len(others) // (3 if TARGET.is_native else 5))
    count -= (ELIDED in modes) + (COMPACT in modes and TARGET.is_native)
    rng = random.Random(
        f"{os.path.basename(test)} {os.environ.get('WEFT_ARCH')}")
    dropped = rng.sample(others, max(0, len(others) - max(0, count)))
    return [mode for mode in modes if mode not in dropped] or list(modes)[:1]


def main(temp, sets, *args):
    modes = dict.fromkeys(m for name in sets.split(",") for m in SETS[name])
    for mode in thinned(modes, temp):
        print("mode:", mode, flush=True)
        remarks = run(compile_command(mode, args, temp))
        in_place = mode.startswith("weft") and "switch=call" not in mode
        if ALL_ELIDED in mode:
            is_right = "is elided" in remarks and "not elided" not in remarks
        elif "is elided" in remarks:
            is_right = "-fweft-elide" in mode
        else:
            is_right = in_place == ("lowered in place" in remarks)
        if not is_right:
            sys.exit(f"unexpected lowering:\n{remarks}")
        run([*TARGET.runner, temp])


if __name__ == "__main__":
    main(*sys.argv[1:])
