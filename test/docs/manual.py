# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""manual.py snippets|programs|listings FOLDER PAGE...

Checks the code blocks of the manual. See docs/development.md.
"""

import re
import subprocess
import sys
from pathlib import Path

COMPILE = ["weft-clang++", "-std=c++20"]
COMPILE_C = ["weft-clang", "-std=c11"]
INCLUDES = ["cstdio", "deque", "fiber_context", "mutex", "span",
            "weft/await.hpp", "weft/continuation.hpp",
            "weft/execution_context.hpp", "weft/fiber.hpp",
            "weft/generator.hpp", "weft/stack.hpp"]


def blocks_of(pages):
    """Yields each block's page, first line, words of its fence, and text."""
    for page in pages:
        text = Path(page).read_text()
        for block in re.finditer(r"^```(.+)\n((?s:.*?))^```$", text, re.M):
            line = text.count("\n", 0, block.start(2)) + 1
            yield page, line, block[1].split(), block[2]


def run(*command):
    return subprocess.run(command, check=True, text=True,
                          stdout=subprocess.PIPE).stdout


def as_expectation(comment):
    """For -verify, which will see each name with its block's namespace."""
    message = re.sub(r"(?<!\w)'(?=\w)", "'{{(.*::)?}}", comment[2])
    return "// expected-%s-re {{%s}}" % (comment[1], message)


def write_together(source, blocks):
    """Each block gets a namespace, and main() runs the statements."""
    includes = [f"#include <{name}>" for name in INCLUDES]
    parts, calls = [], []
    for number, (page, line, words, text) in enumerate(blocks):
        includes += re.findall("^#include.*", text, re.M)
        text = re.sub("^#include.*", "", text, flags=re.M)
        text = re.sub(r"// (warning|error): (.*)", as_expectation, text)
        if "body" in words:
            text = f"void run() {{ {text} }}"
            calls.append(f"block{number}::run();")
        parts.append(f'#line {line} "{page}"\n'
                     f"namespace block{number} {{ {text} }}")
    source.write_text("\n".join(
        [*includes, *parts, f"int main() {{ {' '.join(calls)} }}\n"]))
    return len(parts)


def snippets(folder, blocks):
    declarations = [b for b in blocks if b[2] == ["cpp"]]
    count = write_together(folder / "declarations.cpp", declarations)
    run(*COMPILE, "-fsyntax-only", "-fweft-boost", "-Wweft-unproved", "-Xclang",
        "-verify", "-Xclang", "-verify-ignore-unexpected=note",
        folder / "declarations.cpp")
    count += write_together(folder / "statements.cpp",
                            [b for b in blocks if b[2] == ["cpp", "body"]])
    run(*COMPILE, "-Wall", "-Werror", folder / "statements.cpp", "-o",
        folder / "statements")
    print(run(folder / "statements"))
    return count


def programs(folder, blocks):
    found = [(block, following) for block, following in zip(blocks, blocks[1:])
             if block[2][1:] == ["program"]]
    for (page, line, (language, _), text), (*_, expected) in found:
        source = folder / f"program.{language}"
        source.write_text(text)
        run(*(COMPILE_C if language == "c" else COMPILE), "-O2", "-Wall",
            "-Werror", source, "-o", folder / "program")
        if (printed := run(folder / "program")) != expected:
            sys.exit(f"{page}:{line}: the program prints\n{printed}")
    return len(found)


def essentials(text):
    """Without comments, blank lines, directives or the spacing."""
    lines = (" ".join(re.sub("[#;].*", "", line).split())
             for line in text.splitlines())
    return "".join(line + "\n" for line in lines
                   if line and not re.match(r"\.[a-z]", line))


def listings(folder, blocks):
    source = folder / "listed.cpp"
    source.write_text(
        "".join(b[3] for b in blocks if b[2] == ["cpp", "listed"]))
    found = [b for b in blocks if b[2][0] in ("asm", "llvm") and b[2][1:]]
    for page, line, (_, *flags), text in found:
        output = essentials(run(*COMPILE, "-O2", "-S", *flags, source,
                                "-fno-discard-value-names", "-o", "-"))
        pattern = "".join(
            "(?:.*\n)*?" if each == "..." else
            ".*".join(map(re.escape, each.split("..."))) + ".*\n"
            for each in essentials(text).splitlines())
        if not re.search("^" + pattern, output, re.M):
            sys.exit(f"{page}:{line}: the compiler now prints\n{output}")
    return len(found)


def main(what, folder, *pages):
    Path(folder).mkdir(parents=True, exist_ok=True)
    check = {"snippets": snippets, "programs": programs, "listings": listings}
    count = check[what](Path(folder), list(blocks_of(pages)))
    return None if count else f"no {what} were found"


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
