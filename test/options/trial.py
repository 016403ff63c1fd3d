# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Builds and runs the subject with some flags, and judges the outcome."""

import os
import re
import shlex
import shutil
import signal
import struct
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

import tables
from cases import Case, look_up
from target import Target

INPUTS = Path(__file__).resolve().parent / "Inputs"
SUBJECT = str(INPUTS / "subject.cpp")
COMMON = ["-std=c++20", "-w", "-fno-crash-diagnostics", "-ferror-limit=0",
          "-fno-caret-diagnostics", f"-I{INPUTS}/slim"]
VERIFY = ["-mllvm", "-verify-machineinstrs"]
REMARKS = ["-Rpass=weft", "-Rpass-missed=weft"]
CRASH = r"PLEASE submit|Stack dump|due to signal|Assertion .* failed|timed out"
# Numbers, places and the subject's own names.
NOISE = (r"0x[0-9a-f]+|(?<= )[t-]?\d+\b|\S+\.o\b(:\(.*?\))?|"
         r",? \S+:\d+:\d+.*|"
         r"R_\w+ cannot be used against (?!symbol '__weft).*|"
         r"(?<=hidden symbol: )(?!__weft).*")
NO_LIBRARY = r"cannot open \S+/(lib)?clang_rt\."
# The subject may use an instruction that its form without fibers does not.
NO_EXTENSION = "^run: SIGILL|^link: .*unsupported vendor-specific relocation"
NOT_AVAILABLE = ("link: .*(unable to find library|undefined symbol)|"
                 "run: (SIGILL|.* after nothing)")

IN_PLACE, CALL_BASED, REFUSED = "in place", "call-based", "refused"
STOCK, NOT_RUN, FAULT = "stock", "not run", "FAULT"
VERDICTS = [IN_PLACE, CALL_BASED, REFUSED, STOCK, NOT_RUN, FAULT]


class Failure(Exception):
    """`symptoms` leave out what differs between the subject's two forms."""

    def __init__(self, stage: str, symptoms: set[str], log: str = ""):
        super().__init__(f"{stage}: {'; '.join(sorted(symptoms))}")
        self.stage, self.symptoms, self.log = stage, symptoms, log


def build_failure(stage: str, log: str) -> Failure:
    if complaints := re.findall(r"Bad machine code: (.*) \*\*\*", log):
        return Failure("verify", set(complaints), log)
    if "-mllvm is not supported" in log:
        return Failure("verify", {"the verifier cannot run"}, log)
    lines = re.findall(r"(?:[Ee]rror|ERROR): (.*)|Running pass ('.*?')", log)
    # Of a runtime's symbol, only the prefix that names the runtime counts.
    symptoms = {re.sub(r"(?<=symbol: )(__[a-z]+_).*", r"\1",
                       re.sub(NOISE, "_", "".join(line))) for line in lines}
    return Failure("crash" if re.search(CRASH, log) else stage,
                   symptoms or {log.strip()}, log)


def contents(file: Path) -> bytes:
    """An object, less the sections that only name RISC-V's extensions."""
    data = file.read_bytes()
    if not data.startswith(b"\x7fELF\x02\x01"):
        return data
    start, count = struct.unpack_from("<Q12xH", data, 40)
    sections = (struct.unpack_from("<4xI16xQQ", data, start + 64 * index)
                for index in range(count))
    strings, empty, attributes = 3, 8, 0x70000003
    return b"".join(data[offset:offset + size]
                    for kind, offset, size in sections
                    if kind not in (strings, empty, attributes))


@dataclass
class Builder:
    """Weft on the subject, or stock Clang on its form without fibers."""

    target: Target
    host: Target
    folder: Path
    is_stock: bool
    has_fibers: bool = False  # For stock Clang: on the call-based switch.

    def __post_init__(self) -> None:
        self.profiles: dict[tuple[str, ...], bytes] = {}

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(parents=True)

    def call(self, *command: str, seconds: int = 300) -> tuple[int, str]:
        environment = {
            "PATH": os.environ["PATH"], "HOME": str(self.folder),
            "TMPDIR": str(self.folder), "LC_ALL": "C",
            "LLVM_DISABLE_SYMBOLIZATION": "1", "LLVM_PROFILE_FILE": "raw",
            "XRAY_OPTIONS": "patch_premain=true"}
        with subprocess.Popen(
                command, cwd=self.folder, env=environment, text=True,
                errors="replace", process_group=0,
                stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT) as process:
            try:
                log = process.communicate(timeout=seconds)[0]
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                log = process.communicate()[0] + "\nerror: timed out"
        return process.returncode, log

    def compiler(self, target: Target, flags: list[str]) -> list[str]:
        if not self.is_stock:
            return [*target.weft, *COMMON, *REMARKS, *flags]
        form = target.include if self.has_fibers else "-DSTAND_IN"
        return [*target.clang, *COMMON, form,
                f"-DWEFT_MIGRATE={int('-fweft-migrate' in flags)}",
                *(flag for flag in flags if not re.match("-f(no-)?weft", flag))]

    def tool(self, stage: str, *command: str) -> str:
        status, log = self.call(*command)
        if status != 0:
            raise build_failure(stage, f"{shlex.join(command)}\n{log}")
        return log

    def prepare(self, training: tuple[str, ...]) -> None:
        """Empties the folder and puts in the profile. The host makes that,
        since only it has the runtime."""
        if training and training not in self.profiles:
            self.prepare(training[:-1])
            flags = ["-O2", *training[-1].split()]
            self.tool("train", *self.compiler(self.host, flags), SUBJECT)
            self.tool("train", "./a.out")
            self.tool("train", "llvm-profdata-22", "merge", "-o", "merged",
                      "raw", *["profile"] * (len(training) > 1))
            self.profiles[training] = (self.folder / "merged").read_bytes()
        self.clear()
        shutil.copy(INPUTS / "samples", self.folder)
        if training:
            (self.folder / "profile").write_bytes(self.profiles[training])

    def jobs(self, flags: list[str]) -> list[str]:
        """The commands that the driver would run, the linker's last."""
        log = self.tool("compile", *self.compiler(self.target, flags), "-###",
                        SUBJECT)
        return re.findall(r'^ ".*', re.sub(r"-[0-9a-f]{6}\.", ".", log),
                          re.MULTILINE)

    def compile(self, flags: list[str]) -> str:
        return self.tool("compile", *self.compiler(self.target, flags), "-c",
                         SUBJECT, "-o", "subject.o")

    def link(self, flags: list[str]) -> str:
        return self.tool("link", *self.compiler(self.target, flags),
                         "subject.o", *[self.target.runtime] * self.has_fibers)

    def run(self) -> None:
        try:
            status, log = self.call(*self.target.runner, "./a.out", seconds=30)
        except OSError as error:
            raise Failure("run", {str(error)}) from error
        if status == 0 and re.search("^done$", log, re.MULTILINE):
            return
        # Where an instruction that the processor lacks comes first is chance.
        if status == -signal.SIGILL:
            raise Failure("run", {"SIGILL"}, log)
        steps = re.findall(r"^(?:step|failed): .*", log, re.MULTILINE)
        end = signal.Signals(-status).name if status < 0 else f"exit {status}"
        raise Failure("run", {f"{end} after {(steps or ['nothing'])[-1]}"}, log)

    def disassemble(self) -> str:
        objects = [file.name for pattern in ("subject.o", "*.lto.*o")
                   for file in self.folder.glob(pattern)
                   if file.read_bytes().startswith(b"\x7fELF")]
        return self.tool(
            "inspect", "llvm-objdump-22", "-dr", "--no-show-raw-insn",
            *["-Mnumeric"] * ("riscv" in "".join(self.target.clang)),
            *objects) if objects else ""


class Trial:
    def __init__(self, weft: Builder, stock: Builder, case: Case, mode: str):
        self.weft, self.stock, self.case = weft, stock, case
        self.flags = [*mode.split(), *case.partners, *case.option]
        fixed = re.fullmatch(r"-ffixed-[xr](\d+)", case.option[0])
        self.fixed = fixed[1] if fixed else None
        self.log = ""

    def compile(self, builder: Builder, verifies: bool = True) -> str:
        builder.prepare(self.case.training)
        return builder.compile(self.flags + VERIFY * verifies)

    def attempt(self, builder: Builder, verifies: bool,
                remarks: str | None = None) -> str:
        """With `remarks`, the object is already there."""
        if remarks is None:
            remarks = self.compile(builder, verifies)
        linking = ["-fuse-ld=lld", "-Wl,--error-limit=0,--save-temps",
                   *["-Wl," + ",".join(VERIFY)] * verifies]
        if {"-fuse-ld=bfd", "-fuse-ld=gold"} & set(self.flags):
            linking = []
        try:
            remarks += builder.link(self.flags + linking)
        finally:
            # Also what cannot be linked for want of a library is inspected.
            if not builder.is_stock:
                self.inspect(remarks)
        builder.run()
        return remarks

    def inspect(self, remarks: str) -> None:
        code = self.weft.disassemble()
        if "__weft_resume_with" in code and "stays call-based" not in remarks:
            raise Failure("inspect", {"a switch is call-based with no remark"})
        if self.fixed and (uses := self.uses_of_fixed(code)):
            # Even stock Clang's tail calls on RISC-V use x6.
            self.compile(self.stock, verifies=False)
            if uses - self.uses_of_fixed(self.stock.disassemble()):
                raise Failure("inspect", {"the fixed register is used"})

    def uses_of_fixed(self, code: str) -> set[str]:
        return set(re.findall(rf":\s+(\S+)\t.*\b[xwr]{self.fixed}[bwd]?\b",
                              code))

    def is_named(self, failure: Failure) -> bool:
        errors = "\n".join(re.findall("error: .*", failure.log))
        names = [re.sub(r"-DCONVENTION=__attribute__\(\((\w+).*", r"\1", flag)
                 for flag in self.case.option + self.case.partners]
        names += look_up(tables.NAMED_AS, self.case.option[0])
        # "-mabi=" names -mabi=lp64, but "-fsanitize=" names no sanitizer.
        names += [re.sub("=.*", "=", name) for name in names
                  if not name.startswith("-fsanitize=")]
        return any(re.search(re.escape(name) + r"(?![\w-])" * (name[-1] != "="),
                             errors) for name in names)

    def judge(self, verifies: bool = True,
              remarks: str | None = None) -> tuple[str, str]:
        try:
            remarks = self.attempt(self.weft, verifies, remarks)
        except Failure as failure:
            self.log = failure.log
            return self.blame(failure, verifies)
        if reason := re.search(r"stays? call-based(?: because)?(.*?)( \[.*)?$",
                               remarks, re.MULTILINE):
            return CALL_BASED, reason[1].strip()
        if "lowered in place" in remarks:
            return IN_PLACE, ""
        return FAULT, "no remark says how the switches were lowered"

    def blame(self, ours: Failure, verifies: bool) -> tuple[str, str]:
        """Stock Clang shares a failure only if it has every symptom, at the
        same stage."""
        if ours.stage in ("inspect", "train"):
            return FAULT, str(ours)
        if ours.stage == "link" and re.search(NO_LIBRARY, ours.log):
            return NOT_RUN, "Clang has no runtime library for it"
        if self.case.is_processor and re.search(NO_EXTENSION, str(ours)):
            return NOT_RUN, "the linker or the processor lacks an extension"
        if ("# After Machine Outliner" in ours.log
                and ours.symptoms <= tables.OUTLINER_COMPLAINTS):
            return self.judge(verifies=False)
        has_fibers = self.case.option[0] in tables.WRONG_IN_STOCK_WITH_FIBERS
        try:
            self.attempt(replace(self.stock, has_fibers=has_fibers), verifies)
            theirs = Failure("none", set())
        except Failure as failure:
            theirs = failure
        # How a lost register shows depends on what else is in registers.
        is_alike = (ours.symptoms <= theirs.symptoms
                    or has_fibers and ours.stage == "run")
        if ours.stage == theirs.stage and is_alike:
            if ours.stage == "verify":
                # The rest of the trial is still to come.
                return self.judge(verifies=False)
            if re.match(NOT_AVAILABLE, str(ours)):
                return NOT_RUN, str(ours)
            if ours.stage != "run":
                return STOCK, str(ours)
            for reason in look_up(tables.WRONG_IN_STOCK, self.case.option[0]):
                return STOCK, reason
        if ours.stage == "compile" and self.is_named(ours):
            return REFUSED, str(ours)
        return FAULT, f"{ours} (stock Clang: {theirs})"
