# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""A shared library, some of whose functions the executable replaces."""

from function import LIBRARY

from .kind import Kind
from .replaceable import DECOYS

SEMANTIC = "-fsemantic-interposition"


class Interposed(Kind):
    name = "interposed"
    share = 0.7
    needs = (SEMANTIC, "-fPIC")
    shuns = ("-static", "-fsanitize=safe-stack")

    def __init__(self, program):
        super().__init__(program)
        program.homes = program.homes + [LIBRARY] * 4

    def decoy(self, function):
        """Stock Clang must conclude nothing that is wrong for the real one."""
        if SEMANTIC in self.program.options:
            # Even then it takes a body without a call to be unable to throw.
            return (f"{function.signature()} "
                    f"{{ w.mix(1); {self.rng.choice(DECOYS)} }}")
        uses = "".join(f"w.mix(fold(v{i})); "
                       for i in range(len(function.types)))
        uses += "w.mix(count); " if function.variadic else ""
        return (f"[[gnu::noinline]] {function.signature()} "
                f"{{ {uses}hide(&w)->pass(depth); return w.hash; }}")

    def plan(self):
        for function in self.program.callees:
            if LIBRARY not in function.files and self.rng.random() < 0.7:
                function.is_shared = True
                self.program.define([LIBRARY], self.decoy(function))
