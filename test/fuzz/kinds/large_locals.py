# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Deep recursions that call functions with large locals, which then switch.

Each level needs little stack, unless the compiler inlines such a function.
"""

from body import Body
from function import Function

from .kind import Kind


def large_local(rng):
    return f"u64 {{}}[{rng.choice([4, 5, 8, 15, 16, 17, 32, 64]) * 128}];"


class BulkyBody(Body):
    live_counts = (0, 0, 1)

    def statements(self):
        inner = self.rng.choice([self.switch] * 3 + [self.statement])()
        return [self.hold(large_local(self.rng), inner)]


class RecursiveBody(Body):
    live_counts = (0, 1, 3)

    def statements(self):
        lines = [self.call(self.function.successor, "if (w.descend()) "),
                 self.call(self.function.bulky),
                 self.rng.choice([self.statement, str, str])()]
        self.rng.shuffle(lines)
        return lines


class LargeLocals(Kind):
    name = "large-locals"

    def add(self, rank, body_class, files):
        function = Function(self.program, rank, (0, 1, 2))
        function.body_class = body_class
        if self.rng.random() < 0.8:
            function.files, function.attributes = files, ""
        self.program.functions.append(function)
        return function

    def plan(self):
        rng, program = self.rng, self.program
        files = [rng.choice(program.homes)]
        bulky = self.add(len(program.callees), BulkyBody, files)
        cycle = [self.add(-10, RecursiveBody, files)
                 for _ in range(rng.choice([1, 1, 1, 2]))]
        for function, successor in zip(cycle, cycle[1:] + cycle):
            function.successor, function.bulky = successor, bulky
        program.callees += [bulky, cycle[0]]
        program.roots[-1] = cycle[0]
