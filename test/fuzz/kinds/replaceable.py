# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Functions whose visible definition is not the one that runs.

The decoy that the linker discards is mostly in a caller's file. It
invites a proof that is wrong for the real definition.
"""

from function import LIBRARY, MAIN, OTHER, STOCK

from .kind import Kind

DECOYS = ["return 1;", "w.mix(2); return w.hash;", "w.pass(3); return w.hash;",
          "w.park(4); return 0;"]


class Replaceable(Kind):
    name = "replaceable"

    def plan(self):
        for function in self.program.callees:
            if self.rng.random() < 0.6:
                self.rng.choice([self.override, self.override, self.alias,
                                 self.weak_alias, self.copy])(function)

    def elsewhere(self, function):
        return [MAIN] if function.files != [MAIN] else [OTHER]

    def move_away(self, function):
        """Leaves the main file, which has most of the callers, to the decoy."""
        function.is_shared = True
        function.files = [self.rng.choice(
            [MAIN] + [f for f in (OTHER, OTHER, STOCK)
                      if f in self.program.homes])]

    def symbol(self):
        return self.program.fresh(f"p{self.program.seed}_symbol")

    def override(self, function):
        self.move_away(function)
        self.program.define(self.elsewhere(function), (
            f"[[gnu::weak]] {function.signature()} "
            f"{{ {self.rng.choice(DECOYS)} }}"))

    def weak_alias(self, function):
        self.move_away(function)
        symbol = self.symbol()
        self.program.define(self.elsewhere(function), (
            f'extern "C" {function.signature(symbol)} '
            f"{{ {self.rng.choice(DECOYS)} }}\n"
            f'[[gnu::weak, gnu::alias("{symbol}")]] {function.signature()};'))

    def alias(self, function):
        name = self.program.fresh("alias")
        function.is_shared, function.symbol = True, self.symbol()
        function.names.append(name)
        self.program.declare(f"{function.signature(name)};")
        self.program.define(function.files, (
            f'[[gnu::alias("{function.symbol}")]] {function.signature(name)};'))

    def copy(self, function):
        function.is_inline = function.is_shared = True
        function.files = [MAIN, OTHER, STOCK, LIBRARY]

    def inject(self, body):
        """The decoy could run before the jump. Most real ones could not."""
        rng, program = self.rng, self.program
        name = program.fresh("hook")
        head = f"void {name}(world& w, u64 x)"
        real = rng.choice([
            "w.mix(x + w.exception_state());", "w.hash -= x;",
            "if (w.is_interruptible() && w.spend()) w.pass(x);",
            "if (w.is_interruptible() && x % 3 == 0 && can_unwind) "
            "throw w.thrown(x);"])
        decoy = body.function.files[0]
        home = rng.choice([f for f in (MAIN, OTHER) if f != decoy])
        program.declare(f"{head};")
        program.define([decoy], f"[[gnu::weak]] {head} {{ w.hash += x; }}")
        program.define([home], f"{head} {{ {real} }}")
        return (f"w.inject({body.word()}, [&w, x = {body.word()}] "
                f"{{ {name}(w, x); }});")

    def statements(self, body):
        return [lambda: self.inject(body)]
