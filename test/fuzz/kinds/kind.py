# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""What a kind of construct can add to a random program."""


class Kind:
    name = None  # For --kinds and --without.
    header = None  # In include/.
    share = 0.3  # Of the programs whose options allow it.
    needs = ()  # If any, options of which it needs one.
    shuns = ()  # Options with which it is left out.

    @classmethod
    def suits(cls, options):
        return ((not cls.needs or set(cls.needs) & set(options))
                and not set(cls.shuns) & set(options))

    def __init__(self, program):
        """Runs before the program has any function."""
        self.program, self.rng = program, program.rng

    def plan(self):
        """Adds or changes functions, before any has a body."""

    def statements(self, body):
        """Returns functions that each write one statement of `body`."""
        return []

    def surround(self, body, code):
        """Returns `code`, all the statements of `body`, with any additions."""
        return code
