# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""C++20 coroutines that switch in their bodies, awaiters and destructors."""

from body import Body
from function import Function

from .kind import Kind


class CoroutineBody(Body):
    live_counts = (0, 1, 3)
    return_keyword = "co_return"
    owns_frame = False
    handlers = 0  # C++ allows no co_await within one.

    def handler(self):
        self.handlers += 1
        text = self.block()
        self.handlers -= 1
        return text

    def pause(self):
        when = self.rng.choice(["ready", "suspend", "resume"])
        return self.rng.choice([
            "co_await std::suspend_always{};",
            f"co_await switch_in<phase::{when}>{{&w, {self.word()}}};"])

    def join(self):
        child = self.rng.choice(coroutines_of(self.program))
        t = self.fresh()
        return (f"{self.guard(child)}{{ task {t} = {self.invocation(child)}; "
                f"co_await {t}.join(); {self.update(f'{t}.result()')} }}")

    def choices(self):
        awaits = [] if self.handlers else [self.pause] * 3 + [self.join] * 2
        return super().choices() + awaits

    def statements(self):
        lines = [self.rng.choice([self.switch, self.witness])(), self.pause(),
                 *(self.statement() for _ in range(self.rng.randint(0, 2)))]
        self.rng.shuffle(lines)
        return lines


class Coroutine(Function):
    result = "task"
    body_class = CoroutineBody


class ResumerBody(Body):
    """Does nothing but operate on a handle, so only that can suspend it."""

    live_counts = (0, 1)

    def statements(self):
        operation = self.rng.choice(["handle.resume();", "handle();"])
        if self.rng.random() < 0.7:
            name = self.helper(
                "void", "std::coroutine_handle<> handle", operation,
                self.rng.choice(["", *["[[gnu::noinline]] "] * 3]))
            operation = f"{name}(handle);"
        return [operation]


class Resumer(Function):
    body_class = ResumerBody

    def signature(self, name=None):
        return f"u64 {self.name}(world& w, std::coroutine_handle<> handle)"


def coroutines_of(program):
    return [f for f in program.functions if isinstance(f, Coroutine)]


class Coroutines(Kind):
    name = "coroutines"
    header = "coroutines.hpp"

    def plan(self):
        program = self.program
        self.resumer = Resumer(program, 0, [0])
        program.functions += [self.resumer] + [
            Coroutine(program, -1 - i, (0, 1, 4))
            for i in range(self.rng.randint(1, 2))]

    def drive(self, body):
        callee = self.rng.choice(coroutines_of(self.program))
        t, steps = body.fresh(), body.fresh()
        step = f"{t}.next().resume();"
        if self.rng.random() < 0.7:
            self.resumer.use_from(body.function.files)
            step = f"w.mix({self.resumer.name}(w, {t}.next()));"
        between = self.rng.choice([body.switch, str, str])()
        # With too few steps, the task is destroyed before its end.
        return (f"{body.guard(callee)}{{ task {t} = {body.invocation(callee)};"
                f"\nfor (u64 {steps} = 1 + {body.word()} % 4; {steps} && "
                f"!{t}.done(); --{steps}) {{ {step} {between} }}\n"
                f"{body.update(f'{t}.result()')} }}")

    def statements(self, body):
        return [lambda: self.drive(body)]

    def surround(self, body, code):
        if body.function is self.program.roots[0]:
            return f"{self.drive(body)}\n{code}"
        return code
