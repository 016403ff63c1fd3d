# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""checks.py BUILD FOLDER FIRST COUNT

The checks work on the AST and the optimiser on IR. This locks a mutex at the
top of each function of some random programs, and expects -Wweft-lock in exactly
those that the optimiser says can suspend.
"""

import re
import subprocess
import sys
from pathlib import Path

import generate
from function import MAIN
from kinds import Templates

HEAD = re.compile(r"^(.*\bworld& w\b.*\) \{)$", re.MULTILINE)
GUARD = r"\1 std::lock_guard probe(thread_mutex);"


class ManyTemplates(Templates):
    share = 1


def main(build, folder, first, count):
    seeds = range(int(first), int(first) + int(count))
    text = HEAD.sub(GUARD, generate.files(seeds, [ManyTemplates], [])[MAIN])
    # Only the AST follows this to the function, whose address the IR loses.
    text = re.sub(r"hide\(&(\w+)\)", r"\1", text)
    # Clang emits no IR for the handlers of a block that cannot throw.
    text = text.replace("try {", "try { may_throw();")
    text = ("#include <mutex>\nstd::mutex thread_mutex;\nvoid may_throw();\n"
            + text)
    source = Path(folder) / "locked.cpp"
    source.parent.mkdir(parents=True, exist_ok=True)
    source.write_text(text)
    output = subprocess.run(
        [f"{build}/bin/weft-clang++", "-std=c++20", "-S", "-emit-llvm",
         "-femit-all-decls", "-Rpass-analysis=weft", "-fno-caret-diagnostics",
         "-g1", f"-I{Path(__file__).parent}/include", source, "-o",
         source.with_suffix(".ll")],
        text=True, stderr=subprocess.PIPE, check=True).stderr

    lines = text.splitlines()
    heads = [n for n, line in enumerate(lines, 1) if "probe(" in line]
    ends = {head: next(n for n in range(head, len(lines) + 1) if sum(
        line.count("{") - line.count("}") for line in lines[head - 1:n]) <= 0)
        for head in heads}

    def functions_with(message):
        found = re.findall(rf"locked.cpp:(\d+):\d+: {message}", output)
        return {head for n in found for head in heads
                if head <= int(n) <= ends[head]}

    warned = functions_with("note: the mutex is locked here")
    suspending = functions_with("remark: .* can suspend")
    print(f"{len(suspending)} of {len(heads)} functions can suspend")
    for head in sorted(warned ^ suspending):
        print(f"{source}:{head}: only the "
              f"{'checks' if head in warned else 'passes'} see that it can")
    return warned != suspending or not 0 < len(suspending) < len(heads)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
