# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Builds and runs the files of a batch, with GCC, Weft or stock Clang."""

import re
import shlex
import signal
import subprocess
from collections import namedtuple
from pathlib import Path

from function import LIBRARY, MAIN, OTHER, STOCK
from kinds.local_fibers import MARK
from options import for_library

INCLUDE = Path(__file__).resolve().parent / "include"
BUILD_SECONDS = 1200
RUN_SECONDS = 60

# On AArch64, stock Clang's outliner saves a dead link register in noreturn
# functions, gives its calls operands that only debug values name, and leaves
# x29 marked as renamable. On RISC-V its calls are marked as barriers. That is
# harmless, but the verifier objects.
OUTLINER_COMPLAINT = re.compile(
    r"undefined physical register.*"
    r"(= ORRXrs \$xzr, \$lr, 0|- instruction: BL @OUTLINED_)|"
    r"fall-through but ends with a barrier instruction|"
    r"isRenamable set on reserved register \*+\s+- function: +OUTLINED_",
    re.DOTALL)

# A program either has a hash and a depth of stack, or an error.
Outcome = namedtuple("Outcome", "hash depth error", defaults=[None, 0, None])


class BuildError(Exception):
    def __init__(self, command, output):
        super().__init__(f"{shlex.join(command)}\n{output}")
        self.output = output


def execute(command, folder, seconds):
    """Returns the output, and what went wrong if anything did.

    A compiler's output is its diagnostics.
    """
    try:
        result = subprocess.run(command, cwd=folder, capture_output=True,
                                timeout=seconds)
    except subprocess.TimeoutExpired as timeout:
        return (timeout.stdout or b"").decode(errors="replace"), "timed out"
    except OSError as error:
        return "", str(error)
    output, errors = (stream.decode(errors="replace")
                      for stream in (result.stdout, result.stderr))
    status = result.returncode
    if status == 0:
        return output or errors, None
    ending = signal.strsignal(-status) if status < 0 else f"status {status}"
    # The machine verifier prints a whole function before its complaint.
    errors = errors[max(errors.find("*** Bad machine code"), 0):]
    errors = re.sub(r".*(remark: |: note: could not).*\n", "", errors)
    return output, "\n".join([ending, *errors.splitlines()[:12]])


def build(target, folder, *words):
    command = [*map(str, words), "-std=c++20", "-w", f"-I{INCLUDE}",
               target.include]
    output, error = execute(command, folder, BUILD_SECONDS)
    if error:
        raise BuildError(command, error)
    return output


def precompile(target, work):
    """Parses the headers once, for the builds whose options never change."""
    work.mkdir(parents=True, exist_ok=True)
    prelude = work.resolve() / "prelude.hpp"
    prelude.write_text("".join(f'#include "{header.name}"\n'
                               for header in sorted(INCLUDE.glob("*.hpp"))))
    build(target, work, *target.gcc, "-fPIC", prelude, "-o", f"{prelude}.gch")
    build(target, work, *target.clang, "-O2", prelude, "-o", f"{prelude}.pch")
    return prelude


class Toolchain:
    def __init__(self, target, prelude, folder, sources):
        self.target, self.prelude, self.folder = target, prelude, folder
        self.has_library = LIBRARY in sources
        self.sources, self.remarks = sources, ""
        folder.mkdir(parents=True, exist_ok=True)
        for file, text in sources.items():
            (folder / f"{file}.cpp").write_text(text)

    def compile(self, *words):
        self.remarks += build(self.target, self.folder, *words)

    def count_local_fibers(self):
        """Returns how many were elided, and how many Weft was given."""
        made = {(str(file), str(number))
                for file, text in self.sources.items() if file != STOCK
                for number, line in enumerate(text.splitlines(), 1)
                if line.endswith(MARK)}
        elided = re.findall(
            r"(\d+)\.cpp:(\d+):\d+: (?:remark: )?fiber is elided",
            self.remarks)
        return len(made.intersection(elided)), len(made)

    def link(self, name, compiler, options, inputs):
        if self.has_library:
            library = f"./lib{name}.so"
            self.compile(*compiler, *for_library(options), "-shared",
                         f"{LIBRARY}.cpp", "-o", library)
            inputs = [library, *inputs]
        self.compile(*compiler, *options, f"{MAIN}.cpp", f"{OTHER}.cpp",
                     *inputs, "-o", name)
        return name

    def stock_object(self, options):
        lto = [option for option in options if option.startswith("-flto")]
        self.compile(*self.target.clang, "-O2", *lto, "-c", f"{STOCK}.cpp",
                     "-include-pch", f"{self.prelude}.pch", "-o", "stock.o")
        return "stock.o"

    def build_with_gcc(self):
        return self.link("gcc", self.target.gcc,
                         ["-fPIC", "-include", self.prelude],
                         [f"{STOCK}.cpp", self.target.runtime])

    def build_with_weft(self, options):
        verify = ["-mllvm", "-verify-machineinstrs"]
        if any(option.startswith("-flto") for option in options):
            verify.append("-Wl,-mllvm,-verify-machineinstrs")
        weft = [*self.target.weft, "-fno-crash-diagnostics", "-Rpass=weft",
                "-fno-caret-diagnostics"]
        inputs = [self.stock_object(options)]
        try:
            return self.link("weft", weft + verify, options, inputs)
        except BuildError as error:
            if not (OUTLINER_COMPLAINT.search(error.output)
                    and {"-Oz", "-moutline"} & set(options)):
                raise
            return self.link("weft", weft, options, inputs)

    def build_with_clang(self, options):
        options = [option for option in options if "weft" not in option]
        return self.link("clang", [*self.target.clang, "-fuse-ld=lld"], options,
                         [self.stock_object(options), self.target.runtime])

    def run(self, name, count):
        """Returns an Outcome for each program, also after one has crashed."""
        outcomes = []
        while len(outcomes) < count:
            output, error = execute(
                [*self.target.runner, f"./{name}", str(len(outcomes))],
                self.folder, RUN_SECONDS)
            for line in output.splitlines():
                _, digest, depth = line.split()
                outcomes.append(Outcome(digest, int(depth)))
            if len(outcomes) < count:
                outcomes.append(Outcome(error=error or "it ended early"))
            elif error:
                outcomes[-1] = Outcome(error=f"at the batch's exit: {error}")
        return outcomes
