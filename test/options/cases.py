# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""The options, sanitizers and calling conventions in Clang's own lists."""

import re
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import tables

OPTION = re.compile(
    r"^OPTION\(\d+[^,]*, \d+ /\* (?P<name>.*?) \*/, (?P<id>\w+), "
    r"(?P<kind>\w+), (?P<group>\w+), (?P<alias>\w+), (?:nullptr|\".*?\"), "
    r"(?P<flags>[^,]*), (?P<visibility>[^,]*), (?s:.*?)"
    r"(?:\"(?P<values>[^\"\n]*)\"|\w+), +\d+\)$", re.MULTILINE)


@dataclass(frozen=True)
class Case:
    option: tuple[str, ...]
    partners: tuple[str, ...] = ()
    training: tuple[str, ...] = ()
    # Processors and their features are too many to try in every mode.
    is_processor: bool = False

    def __str__(self) -> str:
        return " ".join(self.partners + self.option) + "".join(
            f" (after {build})" for build in self.training)


def look_up(table: dict, name: str) -> list:
    return [value for pattern, value in table.items()
            if re.fullmatch(pattern, name)]


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, text=True,
                          stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT).stdout


def header(name: str) -> str:
    include = output_of("llvm-config-22", "--includedir").strip()
    return Path(include, "clang", name).read_text()


def driver_options(arch: str) -> Iterator[re.Match]:
    text = header("Options/Options.inc")
    entries = list(OPTION.finditer(text))
    if len(entries) != text.count("\nOPTION("):
        raise ValueError("Options.inc has changed its form")
    parents = {entry["id"]: entry["group"] for entry in entries}

    def is_left_out(group: str) -> bool:
        return group != "INVALID" and (
            bool(look_up(tables.GROUPS_LEFT_OUT, group))
            or (group.startswith("m_x86_") and arch != "x86_64")
            or is_left_out(parents[group]))

    names = "|".join(sum(tables.LEFT_OUT.values(), []))
    for entry in entries:
        # An alias adds nothing, unless it supplies the value.
        if (entry["name"].startswith("-")
                and "DefaultVis" in entry["visibility"]
                and not re.search("Ignored|Unsupported", entry["flags"])
                and (entry["alias"] == "INVALID" or entry["kind"] == "Flag")
                and not is_left_out(entry["group"])
                and not is_left_out(parents.get(entry["alias"], "INVALID"))
                and not re.fullmatch(names, entry["name"])):
            yield entry


def spellings(arch: str) -> Iterator[tuple[str, str]]:
    """Each option with each of its values, and its group."""
    sanitizers = re.findall(r'^SANITIZER(?:_GROUP)?\("(.*?)"',
                            header("Basic/Sanitizers.def"), re.MULTILINE)
    unknown = []
    for option in driver_options(arch):
        name = option["name"]
        if name == "-fsanitize=":
            values = sanitizers
        elif samples := look_up(tables.VALUES, name):
            values = samples[0]
        elif option["kind"] == "Flag":
            values = [""]
        elif option["values"]:
            values = [value.strip() for value in option["values"].split(",")]
        else:
            values = []
            # Other options with a free value are for the preprocessor or the
            # linker. These get theirs from processors() and profiles().
            if re.match("-[fmgOp](?!arch=|cpu=|profile-.*use=)", name):
                unknown.append(name)
        gap = " " * (option["kind"] == "Separate")
        yield from ((name + gap + value, option["group"]) for value in values)
    if unknown:
        raise ValueError(f"tables.py has no value for {' '.join(unknown)}")


def options(arch: str) -> Iterator[Case]:
    for spelling, group in spellings(arch):
        partners = sum(look_up(tables.PARTNERS, spelling.split()[0]), [])
        for partner in ["", *partners]:
            yield Case(tuple(spelling.split()), tuple(partner.split()),
                       is_processor=group.startswith("m_x86_"))


def processors(clang: list[str], arch: str) -> Iterator[Case]:
    option = "-march=" if arch == "x86_64" else "-mcpu="
    for name in re.findall(r"^\t(\S+)$", output_of(
            *clang, "--print-supported-cpus"), re.MULTILINE):
        yield Case((option + name,), is_processor=True)
    if arch not in tables.ARCHITECTURES:
        return
    form, others = tables.ARCHITECTURES[arch]
    listing = output_of(*clang, "--print-supported-extensions")
    extensions = re.findall(r"^    ([a-z][\w-]*) +(?:(\d+)\.(\d+))?", listing,
                            re.MULTILINE)
    for name, major, minor in extensions:
        # RISC-V's experimental extensions need the flag and their version.
        march = "-march=" + form.format(name + (major and f"{major}p{minor}"))
        partners = ("-menable-experimental-extensions",) if major else ()
        yield Case((march,), partners, is_processor=True)
    yield from (Case((f"-march={name}",)) for name in others)


def conventions(arch: str) -> Iterator[Case]:
    enum = header("Basic/Specifiers.h").split("enum CallingConv {")[1]
    names = re.findall(r"__attribute__\(\((.*)\)\)", enum.split("};")[0])
    for name in names + tables.ATTRIBUTES:
        flag = f"-DCONVENTION=__attribute__(({name}))"
        yield Case((flag,))
        yield Case((flag,), (tables.VECTORS[arch],))


def profiles() -> Iterator[Case]:
    for training, use in tables.PROFILES:
        for partner in ["", *tables.PROFILE_PARTNERS]:
            yield Case(tuple(use.split()), tuple(partner.split()),
                       tuple(training))


def all_cases(clang: list[str], arch: str) -> list[Case]:
    return [*conventions(arch), *profiles(), *options(arch),
            *processors(clang, arch)]
