# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""What libraries put between a task and its switch: hints, which are as often
wrong as right, error returns, virtual functions and tables of operations."""

from function import MAIN, OTHER, STOCK

from .kind import Kind


class Libraries(Kind):
    name = "libraries"
    share = 0.5

    def plan(self):
        for function in self.program.callees:
            if self.rng.random() < 0.4:
                function.attributes += "USUALLY_SUSPENDS "

    def suspension(self):
        return self.rng.choice(["w.pass(x);", "w.park(x);", "w.mix(x);"])

    def checked(self, body):
        name = body.helper("int", "world& w, u64 x", (
            f"if (x % 5 == 0) return -1; if (x % 7 == 0) return 22;\n"
            f"{self.suspension()} return 0;"))
        t = body.fresh()
        return (f"{{ u64 {t} = {name}(w, {body.word()}) + 1; "
                f"{body.update(t)} }}")

    def dispatch(self, body):
        """Weft sees one implementation, and stock Clang builds the other."""
        program, rng = self.program, self.rng
        base = program.fresh("backend")
        is_virtual = rng.random() < 0.5
        program.declare(
            f"struct {base} {{ virtual u64 run(world&, u64) = 0; }};"
            if is_virtual else
            f"struct {base} {{ u64 (*run)(world&, u64); }};")
        getters = []
        for home in rng.choice([MAIN, OTHER]), STOCK:
            name = program.fresh("get")
            code = (f"(world& w, u64 x) -> u64 "
                    f"{{ {self.suspension()} return {home}; }}")
            program.declare(f"{base}* {name}();")
            program.define([home], f"{base}* {name}() {{ " + (
                f"static struct : {base} {{ auto run{code} }} b;" if is_virtual
                else f"static {base} b{{[]{code}}};") + " return &b; }")
            getters.append(name)
        t = body.fresh()
        return (f"{{ u64 {t} = ({body.word()} % 4 ? {getters[0]}() : "
                f"{getters[1]}())->run(w, {body.word()}); {body.update(t)} }}")

    def statements(self, body):
        return [lambda: self.checked(body), lambda: self.dispatch(body)]
