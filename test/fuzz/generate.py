# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Writes a random, terminating, well-defined fiber program for each seed.

A program is a call graph spread over three files. Every function mixes its
locals into a hash, in ways that keep them live across calls and switches.
"""

import random

FILES = 3
LIVE_TYPES = {
    "u64": "{x} * 0x9e3779b1 + {y}",
    "double": "double(u64({x}) % 4096 + {y} % 4096)",
    "long double": "(long double)(u64({x}) % 4096 + {y} % 4096)",
    "lanes": "{x} * 3 + unsigned({y})",
}


class Function:
    def __init__(self, rng, index):
        self.name = f"f{index}"
        self.file = rng.choice([0, 0, 0, 0, 1, 2])
        self.variadic = rng.random() < 0.1
        self.types = rng.choices(["u64", "u64", "double", "lanes"],
                                 k=rng.choice([0, 1, 2, 4, 9, 16]))
        self.attributes = rng.choice(["", "[[gnu::noinline]] "])
        self.is_shared = False

    def signature(self):
        params = ["world& w", "int depth"]
        params += [f"{t} v{i}" for i, t in enumerate(self.types)]
        params += ["int count", "..."] if self.variadic else []
        linkage = "" if self.is_shared else "static "
        return (f"{self.attributes}{linkage}u64 {self.name}"
                f"({', '.join(params)})")


class Body:
    def __init__(self, rng, function, functions):
        self.rng, self.function, self.functions = rng, function, functions
        self.types = function.types + ["u64"] + rng.choices(
            list(LIVE_TYPES), k=rng.choice([0, 1, 3, 8]))
        self.serial = 0

    def fresh(self):
        self.serial += 1
        return f"t{self.serial}"

    def word(self):
        return f"fold(v{self.rng.randrange(len(self.types))})"

    def value(self, kind):
        if kind == "lanes":
            return f"spread({self.word()})"
        return self.word() if kind == "u64" else f"({kind})({self.word()} % 99)"

    def update(self, word):
        index = self.rng.randrange(len(self.types))
        new = LIVE_TYPES[self.types[index]].format(x=f"v{index}", y=word)
        return f"v{index} = {new};"

    def call(self):
        callee = self.rng.choice(self.functions)
        callee.is_shared |= callee.file != self.function.file
        args = ["w", "depth - 1", *map(self.value, callee.types)]
        if callee.variadic:
            count = self.rng.randrange(6)
            args += [str(count), *(self.value(kind) for _ in range(count)
                                   for kind in ("u64", "double"))]
        target = self.rng.choice([callee.name] * 4 + [f"hide(&{callee.name})"])
        # Callees that come later cannot recurse, and need no test.
        later = self.functions.index(callee) > self.functions.index(
            self.function)
        result = self.fresh()
        return (f"{'' if later else 'if (depth > 0 && w.spend()) '}"
                f"{{ u64 {result} = {target}({', '.join(args)}); "
                f"{self.update(result)} }}")

    def switch(self):
        kind = self.rng.choice(["pass", "pass", "park", "noisy"])
        return f"w.{kind}({self.word()});"

    def block(self, nesting):
        return "{\n" + "\n".join(self.statement(nesting + 1) for _ in
                                 range(self.rng.randint(1, 3))) + "\n}"

    def statement(self, nesting):
        rng, t = self.rng, self.fresh()
        simple = [
            self.call, self.call, self.switch, self.switch,
            lambda: self.update(self.word()),
            lambda: self.update("w.exception_state()"),
            lambda: f"if ({self.word()} % 23 == 0) throw {self.word()};",
            lambda: f"witness {t}{{w, {self.word()}}};",
        ]
        nested = [
            lambda: (f"if ({self.word()} % 3) "
                     f"{rng.choice(['', '[[unlikely]]'])}"
                     f" {self.block(nesting)}"),
            lambda: (f"for (u64 {t} = {self.word()} % 4; {t} && w.spend(); "
                     f"--{t}) {self.block(nesting)}"),
            lambda: (f"try {self.block(nesting)} catch (u64 {t}) "
                     f"{{ {self.block(nesting)} {self.update(t)} }}"),
            lambda: self.memory(
                f"u64* {t} = (u64*)__builtin_alloca(16 + {self.word()} % 200);",
                t, nesting),
            lambda: self.memory(
                f"alignas({rng.choice([32, 64, 256])}) u64 {t}[2];",
                t, nesting),
        ]
        return rng.choice(simple + (nested if nesting < 2 else []))()

    def memory(self, declaration, name, nesting):
        return (f"{declaration} hide(+{name})[1] = {self.word()};\n"
                f"{self.block(nesting)} {self.update(f'{name}[1]')}")

    def text(self):
        own = len(self.function.types)
        lines = [f"{t} v{i} = make<{t}>(w.hash + {i});"
                 for i, t in enumerate(self.types) if i >= own]
        if self.function.variadic:
            lines += ["va_list rest; va_start(rest, count);",
                      "for (; count; --count) { w.mix(va_arg(rest, u64)); "
                      "w.mix(fold(va_arg(rest, double))); }", "va_end(rest);"]
        lines += [self.statement(0) for _ in range(self.rng.randint(1, 5))]
        total = " + ".join(f"{2 * i + 1} * fold(v{i})"
                           for i in range(len(self.types)))
        return "{\n" + "\n".join(lines) + f"\nreturn {total};\n}}"


def program(seed):
    """Returns the program's part of each file. File 0 has p<seed>::run()."""
    rng = random.Random(seed)
    functions = [Function(rng, i) for i in range(rng.randint(2, 7))]
    bodies = [Body(rng, f, functions).text() for f in functions]

    starts = []
    for root in rng.choices(functions, k=rng.randint(2, 4)):
        root.is_shared |= root.file != 0
        args = ["w", "3", *(f"make<{t}>(w.hash)" for t in root.types),
                *(["0"] if root.variadic else [])]
        starts.append(f"w.spawn([&w] {{ return {root.name}"
                      f"({', '.join(args)}); }});")

    parts = []
    for file in range(FILES):
        lines = [f.signature() + ";" for f in functions
                 if f.is_shared or f.file == file]
        lines += [f"{f.signature()} {body}"
                  for f, body in zip(functions, bodies) if f.file == file]
        if file == 0:
            lines += [f"u64 run() {{ world w({seed});", *starts,
                      "return w.run(); }"]
        parts.append(f"namespace p{seed} {{\n" + "\n".join(lines) + "\n}\n")
    return parts


def files(seeds):
    """Returns source files that print one line for each seed."""
    programs = [program(seed) for seed in seeds]
    sources = ['#include "world.hpp"\n' + "".join(parts)
               for parts in zip(*programs)]
    sources[0] += "int main() {\n" + "".join(
        f"report({seed}, p{seed}::run());\n" for seed in seeds) + "}\n"
    return sources
