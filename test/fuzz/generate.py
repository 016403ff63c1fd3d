# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Writes a random, terminating, well-defined fiber program for each seed.

A program is a call graph spread over several files. Each of the kinds in kinds/
may add to it, so the seed also decides which of them meet.
"""

import itertools
import random

from function import LIBRARY, MAIN, OTHER, STOCK, Function


class Program:
    def __init__(self, seed, kinds, options):
        self.seed, self.options = seed, options
        self.rng = rng = random.Random(seed)
        self.serials = itertools.count()
        self.homes = [MAIN] * 4 + [OTHER, STOCK]  # Where functions may go.
        self.definitions = {file: [] for file in range(LIBRARY + 1)}
        self.declarations = []
        self.runner, self.scheduler = "run_once", "w.run();"

        # A generator for each, so that turning one kind off keeps the others.
        self.kinds = [kind(self) for kind in kinds if random.Random(
            f"{seed} {kind.name}").random() < kind.share]
        self.callees = [Function(self, rank)
                        for rank in range(rng.randint(2, 4))]
        for function in self.callees:
            function.variadic = rng.random() < 0.1
        self.functions = list(self.callees)  # Also those with special callers.
        self.roots = rng.choices(self.callees, k=rng.randint(2, 4))
        for kind in self.kinds:
            kind.plan()
        self.bodies = [f.body_class(self, f).text() for f in self.functions]
        self.spawns = [self.spawn(root) for root in self.roots]

    def fresh(self, prefix):
        return f"{prefix}{next(self.serials)}"

    def declare(self, text):
        self.declarations.append(text)

    def define(self, files, text):
        for file in files:
            self.definitions[file].append(text)

    def spawn(self, root):
        root.use_from([MAIN])
        args = ["w", "3", *(f"make<{t}>(w.hash)" for t in root.types),
                *(["0"] if root.variadic else [])]
        # An entry of its own takes as long to compile as a whole function.
        method = "spawn_inlined" if self.rng.random() < 0.1 else "spawn"
        return (f"w.{method}([](world& w) {{ return {root.name}"
                f"({', '.join(args)}); }});")

    def text(self, file):
        lines = [f.declaration() for f in self.functions
                 if f.is_shared or file in f.files]
        lines += self.declarations + self.definitions[file]
        lines += [f"{f.head()} {body}" for f, body in
                  zip(self.functions, self.bodies) if file in f.files]
        if file == MAIN:
            lines += ["void start(world& w) {", *self.spawns, self.scheduler,
                      "}"]
        names = ", ".join(kind.name for kind in self.kinds) or "none"
        return "\n".join([f"namespace p{self.seed} {{ // Kinds: {names}.",
                          *lines, "}\n"])


def files(seeds, kinds, options):
    """Returns the text of each file. Together they print a line per seed."""
    programs = [Program(seed, kinds, options) for seed in seeds]
    headers = sorted({"world.hpp"} | {kind.header for p in programs
                                      for kind in p.kinds if kind.header})
    used = {MAIN, OTHER, STOCK}.union(*(p.homes for p in programs))
    sources = {file: "".join([*(f'#include "{h}"\n' for h in headers),
                              *(p.text(file) for p in programs)])
               for file in sorted(used)}
    # GCC 12's unwinder aborts in a frame whose size depends on vlenb.
    can_unwind = "-march=rv64gcv" not in options
    sources[MAIN] += "\n".join([
        f"const bool can_unwind = {int(can_unwind)};",
        '#include "batch.hpp"', "const listed_program programs[] = {",
        *(f"{{{p.seed}, {p.runner}, p{p.seed}::start}}," for p in programs),
        "};",
        "int main(int, char** argv) { return run_batch(programs, argv); }\n"])
    return sources
