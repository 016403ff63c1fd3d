# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Producers and consumers in one function, which the optimiser may elide.

Either side may do whatever another function does: throw, catch, call and switch
to the program's other fibers. Some of the handles escape.
"""

import copy

from body import Body
from function import MAIN, Function

from .kind import Kind

# Ends each line that makes such a fiber, so that they can be counted.
MARK = "// A local fiber."
MAX_DEPTH = 2


class Producer(Body):
    """The body of a lambda that has `w`, `depth`, `shared` and `yield`."""

    live_counts = (0, 0, 1, 2)
    owns_frame = False

    def __init__(self, outer, kind):
        function = copy.copy(outer.function)
        function.types, function.variadic = [], False
        super().__init__(outer.program, function)
        self.kind, self.level = kind, getattr(outer, "level", 0) + 1
        self.is_plain = self.rng.random() < 0.4
        self.is_generator = True

    def put(self):
        word, rng = self.word(), self.rng
        if rng.random() < 0.8:
            return f"yield({word} + shared++);"
        name = self.program.fresh("h")
        attribute = rng.choice([""] * 7 + ["[[gnu::noinline]] "])
        more = rng.choice(["", "", "if (x % 2) yield(x / 2);",
                           "trace<false> t(w, x); yield(~x);"] * 2
                          + [f"if (x % 3) {name}(w, yield, x / 3);"])
        self.program.define(self.function.files, (
            f"{attribute}inline void {name}(world& w, auto& yield, u64 x) "
            f"{{ yield(x); {more} }}"))
        return f"{name}(w, yield, {word} % 9);"

    def puts(self):
        t = self.fresh()
        return (f"for (u64 {t} = {self.word()} % 5; {t}; --{t}) {{ "
                f"{self.update(t)} {self.put()} }}")

    def traced(self):
        looks = not self.is_plain and self.rng.random() < 0.5
        return f"trace<{int(looks)}> {self.fresh()}(w, {self.word()});"

    def catch_all(self):
        ending = self.rng.choice(["throw;", "throw;", ""])
        if not self.is_generator:  # It must not yield once it is stopped.
            return (f"try {self.block()} catch (...) {{ "
                    "w.mix(w.exception_state()); throw; }")
        return f"try {self.block()} catch (...) {{ {self.block()} {ending} }}"

    def choices(self):
        own = [self.put] * 3 + [self.puts] * 2 + [
            self.traced, lambda: self.update("shared"),
            lambda: f"if ({self.word()} % 7 == 0) return v0;"]
        if self.can_nest():
            own += [self.branch, self.loop]
        if self.is_plain:
            return own + self.kind.statements(self)[:1]
        return own * 2 + super().choices() + (
            [self.catch_all] * 2 if self.can_nest() else [])

    def statements(self):
        lines = [self.puts(), *(self.statement()
                                for _ in range(self.rng.randint(0, 3)))]
        self.rng.shuffle(lines)
        return lines


class HostBody(Body):
    """A function that does little else."""

    live_counts = (0, 1)

    def statements(self):
        kind, = (k for k in self.program.kinds if isinstance(k, LocalFibers))
        return [kind.consume(self) for _ in range(self.rng.randint(1, 2))]


class LocalFibers(Kind):
    name = "local-fibers"
    header = "local_fibers.hpp"
    share = 0.6
    # There nothing can be thrown, and so no fiber can be dropped.
    shuns = ("-march=rv64gcv",)

    def plan(self):
        program = self.program
        # The reference checks that each fiber stays on its thread.
        self.is_active = "relay" not in program.scheduler
        if self.is_active:
            host = Function(program, -30, (0, 1))
            host.body_class, host.files = HostBody, [MAIN]
            program.functions.append(host)
            program.roots[-1] = host

    def captures(self, body):
        if self.rng.random() < 0.7:
            return "&"
        looks = int(self.rng.random() < 0.3)
        return f"&, {body.fresh()} = trace<{looks}>(w, {body.word()})"

    def source(self, body):
        code = Producer(body, self).text()
        if self.rng.random() < 0.7:
            return (f"numbers([{self.captures(body)}](auto& yield) -> u64 "
                    f"{MARK}\n{code})")
        name = body.helper(
            "numbers", "world& w, int depth, u64& shared",
            f"return numbers([&, depth](auto& yield) -> u64 {MARK}\n{code});",
            self.rng.choice([""] * 7 + ["[[gnu::noinline]] "]))
        return f"{name}(w, depth, shared)"

    def generator(self, body):
        """An expression: a source, and perhaps stages that own it."""
        code = self.source(body)
        for _ in range(self.rng.choice([0, 0, 0, 0, 1, 1, 2])):
            inner, x = body.fresh(), body.fresh()
            step = self.rng.choice([
                f"if ({x} % 3) yield({x});", f"yield({x} * 5);",
                f"yield({x}); yield(shared);",
                f"if ({x} % 5 == 0) break; yield({x} + 1);"])
            code = (f"numbers([&, {inner} = {MARK}\n{code}](auto& yield) "
                    f"mutable {{ for (u64 {x} : {inner}) {{ {step} }} }})")
        return code

    def use(self, body, x):
        """What a consumer does with a value."""
        rng = self.rng
        lines = [f"w.mix({x});", body.update(x)]
        if rng.random() < 0.5:
            lines.append(f"if ({x} % {rng.randint(2, 6)} == 0) " + rng.choice([
                "break;", "break;", "continue;", f"throw w.thrown({x});",
                f"{body.return_keyword} {x};"]))
        if rng.random() < 0.3:
            lines.append(f"shared += {x} % 4;")
        if rng.random() < 0.4 and body.can_nest():
            lines.append(body.block())
        rng.shuffle(lines)
        return "{\n" + "\n".join(lines) + "\n}"

    def range_for(self, body):
        x = body.fresh()
        views = self.rng.choice([""] * 6 + [
            " | std::views::take(2)", " | std::views::drop(1)",
            " | std::views::filter([](u64 x) { return x % 2; })",
            " | std::views::transform([](u64 x) { return x / 2; })"])
        return (f"for (u64 {x} : {self.generator(body)}{views})\n"
                f"{self.use(body, x)}")

    def named(self, body):
        g, h, x = body.fresh(), body.fresh(), body.fresh()
        before = self.rng.choice([
            f"if ({body.word()} % 3)", f"hide(&{g});", f"skip_one({g});",
            f"numbers {h} = std::move({g}); {g} = std::move({h});",
            f"if ({body.word()} % 3 == 0) {g} = {{}};", f"{g}.begin();"])
        after = self.rng.choice(["", f"for (u64 {x} : {g}) w.mix({x});"])
        return (f"numbers {g} = {self.generator(body)};\n{before}\n"
                f"for (u64 {x} : {g}) {self.use(body, x)}\n{after}")

    def in_step(self, body):
        g, h, i, j, x = (body.fresh() for _ in range(5))
        return (f"numbers {g} = {self.generator(body)};\n"
                f"numbers {h} = {self.generator(body)};\n"
                f"for (auto {i} = {g}.begin(), {j} = {h}.begin(); "
                f"{i} != {g}.end() && {j} != {h}.end(); ++{i}, ++{j}) {{ "
                f"u64 {x} = *{i} * 3 + *{j}; {self.use(body, x)} }}")

    def overlapping(self, body):
        """Each is made while the previous one is alive."""
        g, h, n, x = (body.fresh() for _ in range(4))
        return (f"numbers {g};\n"
                f"for (int {n} = 0; {n} != 3 && w.spend(); ++{n}) "
                f"{{ numbers {h} = {self.source(body)};\n{h}.begin();\n"
                f"for (u64 {x} : {g}) w.mix({x});\n{g} = std::move({h}); }}")

    def bare(self, body):
        c, x = body.fresh(), body.fresh()
        producer = Producer(body, self)
        producer.is_generator = False
        step = self.rng.choice(["next()", "next()", "next_with(w, shared)"])
        escape = self.rng.choice([""] * 7 + [f"hide(&{c});"])
        return (f"channel {c}; {escape}\n"
                f"{c}.producer = fiber([{self.captures(body)}](fiber&& from) "
                f"{MARK}\n{{ {c}.consumer = std::move(from); auto& yield = {c};"
                f"\ntry {{ [&]() -> u64 {producer.text()}(); }} "
                "catch (stop) { w.mix(7); } catch (...) { w.mix(8); }\n"
                f"return std::move({c}.consumer); }});\n"
                f"while ({c}.{step}) {{ u64 {x} = {c}.value; "
                f"{self.use(body, x)} }}")

    def consume(self, body):
        form = self.rng.choice([self.range_for] * 8 + [self.named] * 3 + [
            self.in_step, self.in_step, self.bare, self.bare, self.bare,
            self.overlapping])
        own = "" if isinstance(body, Producer) else "u64 shared = w.hash % 8;"
        # A producer's exception is thrown again here.
        code = (f"if (w.spend()) {{ {own} w.gauge.note_throw();\n"
                f"{form(body)}\n}}")
        if self.rng.random() < 0.8:
            return code
        t = body.fresh()  # Then an exception is being handled meanwhile.
        return (f"try {{ throw w.thrown(1); }} catch (u64 {t}) {{ {code} "
                f"w.mix({t} + w.exception_state()); }}")

    def statements(self, body):
        if (not self.is_active or not body.can_nest()
                or getattr(body, "level", 0) >= MAX_DEPTH
                or body.function.result != "u64"):
            return []

        def nested():
            body.nesting += 1
            code = self.consume(body)
            body.nesting -= 1
            return code
        return [nested] * 2
