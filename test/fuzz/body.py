# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Writes the body of one function.

It mixes its locals into the program's hash, in ways that keep them live across
calls and switches.
"""

LIVE_TYPES = {
    "u64": "{x} * 0x9e3779b1 + {y}",
    "double": "double(u64({x}) % 4096 + {y} % 4096)",
    "long double": "(long double)(u64({x}) % 4096 + {y} % 4096)",
    "lanes": "{x} * 3 + unsigned({y})",
}
MAX_NESTING = 2


class Body:
    live_counts = (0, 1, 3, 8)
    return_keyword = "return"
    owns_frame = True  # Whether it may use alloca and over-aligned locals.

    def __init__(self, program, function):
        self.program, self.function, self.rng = program, function, program.rng
        self.types = function.types + ["u64"] + self.rng.choices(
            list(LIVE_TYPES), k=self.rng.choice(self.live_counts))
        self.nesting = 0

    def fresh(self):
        return self.program.fresh("t")

    def helper(self, result, parameters, code, attributes=None):
        """Defines a function beside this one, and returns its name."""
        name = self.program.fresh("h")
        if attributes is None:
            attributes = self.rng.choice(["", "[[gnu::noinline]] "])
        linkage = "inline" if self.function.is_inline else "static"
        self.program.define(self.function.files, (
            f"{attributes}{linkage} {result} {name}({parameters}) "
            f"{{\n{code}\n}}"))
        return name

    def word(self):
        return f"fold(v{self.rng.randrange(len(self.types))})"

    def value(self, type_name):
        if type_name == "lanes":
            return f"spread({self.word()})"
        if type_name == "u64":
            return self.word()
        return f"({type_name})({self.word()} % 99)"

    def update(self, word):
        index = self.rng.randrange(len(self.types))
        new = LIVE_TYPES[self.types[index]].format(x=f"v{index}", y=word)
        return f"v{index} = {new};"

    def invocation(self, callee):
        callee.use_from(self.function.files)
        args = ["w", "depth - 1", *map(self.value, callee.types)]
        if callee.variadic:
            count = self.rng.randrange(6)
            args += [str(count), *(self.value(t) for _ in range(count)
                                   for t in ("u64", "double"))]
        name = self.rng.choice(callee.names)
        target = self.rng.choice([name] * 4 + [f"hide(&{name})"])
        return f"{target}({', '.join(args)})"

    def guard(self, callee):
        if callee.rank > self.function.rank:
            return ""
        return "if (depth > 0 && w.spend()) "

    def call(self, callee=None, guard=None):
        callee = callee or self.rng.choice(self.program.callees)
        result = self.fresh()
        return (f"{guard or self.guard(callee)}{{ u64 {result} = "
                f"{self.invocation(callee)}; {self.update(result)} }}")

    def switch(self):
        way = self.rng.choice(["pass", "pass", "park", "noisy"])
        return f"w.{way}({self.word()});"

    def witness(self):
        return f"witness {self.fresh()}{{w, {self.word()}}};"

    def branch(self):
        hint = self.rng.choice(["", "[[unlikely]] "])
        return f"if ({self.word()} % 3) {hint}{self.block()}"

    def loop(self):
        t = self.fresh()
        return (f"for (u64 {t} = {self.word()} % 4; {t} && w.spend(); --{t}) "
                f"{self.block()}")

    def handler(self):
        return self.block()

    def attempt(self):
        t = self.fresh()
        return (f"try {self.block()} catch (u64 {t}) "
                f"{{ {self.handler()} {self.update(t)} }}")

    def hold(self, declaration, inner):
        """Keeps a word in memory while `inner` runs. {} is the local's name."""
        t = self.fresh()
        return (f"{declaration.format(t)} w.touch({t})[1] = {self.word()};\n"
                f"{inner} {self.update(f'{t}[1]')}")

    def alloca(self, size):
        return f"u64* {{}} = (u64*)__builtin_alloca({size});"

    def aligned_local(self):
        return f"alignas({self.rng.choice([32, 64, 256])}) u64 {{}}[2];"

    def block(self):
        self.nesting += 1
        lines = [self.statement() for _ in range(self.rng.randint(1, 3))]
        self.nesting -= 1
        return "{\n" + "\n".join(lines) + "\n}"

    def can_nest(self):
        return self.nesting < MAX_NESTING

    def choices(self):
        """Returns functions that each write one statement."""
        result = [
            self.call, self.call, self.switch, self.switch, self.witness,
            lambda: self.update(self.word()),
            lambda: self.update("w.exception_state()"),
            lambda: (f"if ({self.word()} % 23 == 0 && can_unwind) "
                     f"throw w.thrown({self.word()});"),
        ]
        if self.can_nest():
            result += [self.branch, self.loop, self.attempt]
        if self.can_nest() and self.owns_frame:
            result += [
                lambda: self.hold(self.alloca(f"16 + {self.word()} % 200"),
                                  self.block()),
                lambda: self.hold(self.aligned_local(), self.block()),
            ]
        for kind in self.program.kinds:
            result += kind.statements(self)
        return result

    def statement(self):
        return self.rng.choice(self.choices())()

    def statements(self):
        return [self.statement() for _ in range(self.rng.randint(1, 4))]

    def text(self):
        own = len(self.function.types)
        lines = [f"{t} v{i} = make<{t}>(w.hash + {i});"
                 for i, t in enumerate(self.types) if i >= own]
        if self.function.variadic:
            lines += ["va_list rest; va_start(rest, count);",
                      "for (; count; --count) { w.mix(va_arg(rest, u64)); "
                      "w.mix(fold(va_arg(rest, double))); }", "va_end(rest);"]
        code = "\n".join(self.statements())
        for kind in self.program.kinds:
            code = kind.surround(self, code)
        total = " + ".join(f"{2 * i + 1} * fold(v{i})"
                           for i in range(len(self.types)))
        return "\n".join(["{", *lines, code,
                          f"{self.return_keyword} {total};", "}"])
