# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Stacks with no room to spare, and frames of all shapes under signals."""

from .kind import Kind


class SmallStacks(Kind):
    name = "small-stacks"
    header = "small_stacks.hpp"
    # Their runtimes and probes need stack that the program cannot see.
    shuns = ("-fsanitize=address", "-fstack-clash-protection")

    def __init__(self, program):
        super().__init__(program)
        program.runner = "run_on_small_stacks"

    def local(self, body, word):
        most = self.rng.choice([64, 64, 1000, 5000, 40000])
        words = self.rng.choice([64, 600, 2100, 5000])
        return self.rng.choice([
            body.alloca(f"16 + {word} % {most}"),
            f"u64 {{}}[2 + {word} % {most // 8}];",
            f"u64 {{}}[{words}];",
            f"alignas({self.rng.choice([64, 1024, 4096])}) u64 {{}}[{words}];"])

    def linger(self, body):
        """Calls a leaf until some signals have come. Its result is constant."""
        names = [body.fresh() for _ in range(self.rng.randint(1, 2))]
        leaf = body.helper("u64", "world& w, u64 x", "\n".join([
            *(f"{self.local(body, 'x').format(t)} hide(+{t})[1] = x;"
              for t in names),
            "if (!timer::is_running) w.gauge.note();",
            f"return {' + '.join(f'hide(+{t})[1]' for t in names)};"]),
            "[[gnu::noinline]] ")
        x, result, start = body.fresh(), body.fresh(), body.fresh()
        return (f"{{ u64 {x} = {body.word()}, {result}; "
                f"int {start} = timer::ticks();\n"
                f"do {result} = {leaf}(w, {x}); "
                f"while (timer::lingers({start})); {body.update(result)} }}")

    def statements(self, body):
        result = [lambda: self.linger(body)] * 2
        if body.owns_frame and body.can_nest():
            result.append(lambda: body.hold(self.local(body, body.word()),
                                            body.block()))
        return result

    def surround(self, body, code):
        return f"w.gauge.note();\n{code}"
