#!/usr/bin/env python3
# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Measures the text of a large generated program with Weft's defaults, beside
the same program with a call-based switch and none of Weft's optimisations."""

import argparse
import random
import subprocess
import tempfile
from pathlib import Path

FILES, PER_FILE = 8, 250
PLAIN = ["-fweft-switch=call", "-fno-weft-can-suspend"]

SCHEDULER = """#include <weft/context.h>
#include <unistd.h>
long state[64];
void *current, *next;
[[gnu::noinline]] int yield(long) {
  if (state[0]) return -125;
  weft_context_swap(&current, next);
  return 0;
}
int library(long x) { return close(x); }
"""


def function(rng: random.Random, number: int, share: float) -> str:
    """It calls earlier functions, the C library, and yield() in `share` of its
    calls."""
    lines = []
    for _ in range(rng.randint(2, 8)):
        callee = f"f{rng.randrange(max(0, number - 400), max(1, number))}"
        if rng.random() < share:
            callee = "yield"
        elif number == 0 or rng.random() < 0.5:
            callee = "library"
        slot = f"state[{rng.randrange(64)}]"
        lines.append(rng.choice([
            f"if ({slot} == x) return -{rng.randint(1, 99)};",
            f"{slot} = {slot} * {rng.randint(3, 999)} + x;",
            f"x += {callee}(x + {slot});",
            f"if (int error = {callee}({slot})) return error;",
            f"if ({slot} > x) {slot} += {callee}(x);",
            f"for (long i = 0; i != {slot}; ++i) x ^= {callee}(i);"]))
    return "\n".join([f"int f{number}(long x) {{", *lines, "return x & 1; }\n"])


def write_program(folder: Path, share: float) -> list[str]:
    rng = random.Random(1)
    names = [f"f{i}" for i in range(FILES * PER_FILE)]
    header = "extern long state[64];\nint yield(long), library(long);\n"
    header += "".join(f"int {name}(long);\n" for name in names)
    texts = [header + "".join(function(rng, file * PER_FILE + i, share)
                              for i in range(PER_FILE))
             for file in range(FILES)]
    texts[0] += SCHEDULER
    texts.append(f"{header}int (*tasks[])(long) = {{{', '.join(names[::4])}}};"
                 "int main(int count, char**) { return tasks[count](0); }")
    paths = [folder / f"{file}.cpp" for file in range(len(texts))]
    for path, text in zip(paths, texts):
        path.write_text(text)
    return list(map(str, paths))


def text_size(folder: Path, *command: str) -> int:
    program = folder / "program"
    subprocess.run([*command, "-O2", "-o", program], check=True)
    sections = subprocess.run(["size", "-A", program], check=True, text=True,
                              stdout=subprocess.PIPE).stdout.split()
    return int(sections[sections.index(".text") + 1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("weft", help="the path of weft-clang++")
    weft = parser.parse_args().weft
    for share in 0.02, 0.1:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            sources = write_program(folder, share)
            for lto in "-fno-lto", "-flto=thin", "-flto":
                plain = text_size(folder, weft, lto, *sources, *PLAIN)
                own = text_size(folder, weft, lto, *sources)
                print(f"{share:.0%} of calls yield, {lto}: {plain:,} bytes, "
                      f"{own / plain - 1:+.1%} with Weft's defaults",
                      flush=True)


if __name__ == "__main__":
    main()
