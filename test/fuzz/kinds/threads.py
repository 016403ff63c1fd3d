# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Fibers that change threads, and values that depend on the thread.

No expression has both such a value and a call that may suspend, and no address
is kept. So a compiler that does not optimise gets each of them right.
"""

from body import Body
from function import LIBRARY, MAIN, OTHER, STOCK, Function

from .kind import Kind

MODELS = ["global-dynamic", "local-dynamic", "initial-exec", "local-exec"]
THREAD_NUMBER = "relay::number_of(pthread_self())"


class WrapperBody(Body):
    """Makes one call, so all depends on what is proved of that."""

    live_counts = (0,)

    def statements(self):
        return [self.call(self.function.wrapped)]


class Threads(Kind):
    name = "threads"
    header = "threads.hpp"
    share = 0.7
    needs = ("-fweft-migrate",)

    def __init__(self, program):
        super().__init__(program)
        program.scheduler = "relay::run(w);"
        # The linker would lower their switches as if threads never changed.
        if any(option.startswith("-flto") for option in program.options):
            program.homes = [f for f in program.homes if f != STOCK]
        self.accesses = {}

    def plan(self):
        program = self.program
        wrapper = Function(program, -20, (0,))
        wrapper.body_class, wrapper.files = WrapperBody, [MAIN]
        wrapper.wrapped, program.roots[1] = program.roots[1], wrapper
        program.functions.append(wrapper)

    def is_covered(self, body):
        return STOCK not in body.function.files

    def access(self, body):
        """Returns a function that writes one use of some value."""
        file, = body.function.files
        known = self.accesses.setdefault(file, [])
        if not known or self.rng.random() < 0.4:
            known.append(self.rng.choice([
                self.variable, self.variable, self.variable, self.accessor,
                self.errno, self.identity, self.const_function,
                self.absent_function])(file))
        use = self.rng.choice(known)
        return lambda: use(body)

    def read_and_write(self, place):
        def use(body):
            read = f"w.observe({place});"
            write = f"{place} = {place} * 3 + {body.word()};"
            return self.rng.choice([read, f"{write} {read}", f"{read} {write}"])
        return use

    def variable(self, file):
        rng, program = self.rng, self.program
        name = program.fresh("local")
        linkage = rng.choice(["static", "extern", "inline"])
        # The last two models would bind a library to the executable's layout.
        models = MODELS[:2] if file == LIBRARY else MODELS
        if linkage != "static":
            models = [m for m in models if m != "local-dynamic"]
        model = rng.choice([""] * 2 + [f'[[gnu::tls_model("{m}")]] '
                                       for m in models])
        shape, place = rng.choice([(name, name), (f"{name}[4]", f"{name}[2]"),
                                   (f"{name}[4]", f"{name}[w.hash % 4]")])
        value = rng.choice(["", "{7}", f"{{{THREAD_NUMBER}}}"])
        variable = f"thread_local u64 {shape}"
        if linkage == "extern":
            program.declare(f"{model}extern {variable};")
            program.define([rng.choice([MAIN, OTHER, STOCK])],
                           f"{model}{variable}{value};")
        else:
            program.define([file], f"{model}{linkage} {variable}{value};")
        return self.read_and_write(place)

    def stock_leaf(self, head, code):
        """Defines a function without the flag. It never suspends."""
        self.program.declare(f"{head};")
        self.program.define([STOCK], f"{head} {{ {code} }}")

    def accessor(self, file):
        name = self.program.fresh("cache")
        self.stock_leaf(f"u64* {name}()",
                        "static thread_local u64 words[4]; return words;")
        return self.read_and_write(f"{name}()[1]")

    def errno(self, file):
        # Any call of the C library may set it, so each use writes it first.
        name = self.program.fresh("swap_errno")
        self.stock_leaf(f"int {name}(int value)",
                        "return std::exchange(errno, value);")
        return lambda body: (f"errno = {body.word()} % 99; "
                             f"w.observe({name}({body.word()} % 99)); "
                             "w.observe(errno);")

    def identity(self, file):
        return lambda body: f"w.observe({THREAD_NUMBER});"

    def const_function(self, file):
        name = self.program.fresh("thread_number")
        self.stock_leaf(f"[[gnu::const]] u64 {name}() noexcept",
                        f"return {THREAD_NUMBER};")
        return lambda body: f"w.observe({name}());"

    def absent_function(self, file):
        name = self.program.fresh("absent")
        self.program.declare(f"[[gnu::weak, gnu::const]] u64 {name}();")
        return lambda body: f"w.observe({name} ? {name}() : 5);"

    def around(self, body, inner):
        use = self.access(body)
        return f"{use()}\n{inner}\n{use()}"

    def statements(self, body):
        if not self.is_covered(body):
            return []
        return [lambda: self.access(body)(),
                lambda: self.around(body, body.switch()),
                lambda: self.around(body, body.call())]

    def surround(self, body, code):
        if self.is_covered(body):
            for _ in range(self.rng.choice([0, 1, 2, 2])):
                code = self.around(body, code)
        return code
