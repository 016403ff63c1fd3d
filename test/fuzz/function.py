# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""A function of a random program: its signature, and where it is defined."""

from body import Body

# A program's files. Weft builds all but STOCK, which is left to stock Clang.
MAIN, OTHER, STOCK, LIBRARY = range(4)


class Function:
    """One may call a function of higher rank without a test for recursion."""

    result = "u64"
    body_class = Body

    def __init__(self, program, rank, parameters=(0, 1, 2, 4, 9, 16)):
        rng = program.rng
        self.name = program.fresh("f")
        self.rank = rank
        self.files = [rng.choice(program.homes)]
        self.variadic = False
        self.types = rng.choices(["u64", "u64", "double", "lanes"],
                                 k=rng.choice(parameters))
        self.attributes = rng.choice(["", "[[gnu::noinline]] "])
        self.is_shared = False
        self.is_inline = False
        self.names = [self.name]  # With its aliases.
        self.symbol = None

    def use_from(self, files):
        self.is_shared |= files != self.files

    def signature(self, name=None):
        params = ["world& w", "int depth"]
        params += [f"{t} v{i}" for i, t in enumerate(self.types)]
        params += ["int count", "..."] if self.variadic else []
        return f"{self.result} {name or self.name}({', '.join(params)})"

    def head(self):
        linkage = ("inline " if self.is_inline else
                   "" if self.is_shared else "static ")
        return self.attributes + linkage + self.signature()

    def declaration(self):
        return self.head() + (f' asm("{self.symbol}");' if self.symbol else ";")
