# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Calls through templates, each first instantiated in a different way."""

from .kind import Kind

# A definition, and an expression that calls it.
FORMS = [
    ("template <class T> auto NAME(world& w, T x) BODY", "NAME(w, X)"),
    ("constexpr auto NAME = [](world& w, auto x) BODY;", "NAME(w, X)"),
    ("template <class T> struct NAME {\n"
     "static auto run(world& w, T x) BODY };", "NAME<u64>::run(w, X)"),
    ("template <class T> struct NAME {\n"
     "friend auto NAME_run(NAME, world& w, T x) BODY };",
     "NAME_run(NAME<u64>(), w, X)"),
    ("template <class T> constexpr auto NAME = [](world& w, T x) BODY;",
     "NAME<u64>(w, X)"),
]
FIRST_USES = ["", "static_assert(sizeof(CALL) == 8);",
              "static_assert(requires { CALL; });",
              "(void)noexcept(CALL);"]


class Templates(Kind):
    name = "templates"

    def through_template(self, body):
        name = self.program.fresh("generic")
        definition, call = self.rng.choice(FORMS)
        code = self.rng.choice(["w.pass(x);", "w.park(x);", "w.mix(x);"])
        self.program.define(body.function.files, definition.replace(
            "NAME", name).replace("BODY", f"{{\n{code} return w.hash; }}"))
        call = call.replace("NAME", name).replace("X", body.word())
        t = body.fresh()
        return (f"{{ {self.rng.choice(FIRST_USES).replace('CALL', call)} "
                f"u64 {t} = {call}; {body.update(t)} }}")

    def statements(self, body):
        # A lambda's type would differ between an inline function's copies.
        return [] if body.function.is_inline else [
            lambda: self.through_template(body)]
