# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Switches made with the builtin, and what they can see of the contract."""

from .kind import Kind

FIELDS = ["has_resume_address", "has_stack_pointer", "has_owner"]


class Raw(Kind):
    name = "raw"
    header = "raw.hpp"

    def injected(self, body, code):
        # Without checks it is simple enough to run before the jump.
        return body.helper("transfer", "void* from, void* data", code,
                           self.rng.choice(
                               ["", '[[clang::no_sanitize("undefined")]] ']))

    def switch(self, body, function="nullptr", between=""):
        t = body.fresh()
        return (f"transfer {t} = RAW_SWITCH(release(w.choose({body.word()})), "
                f"&w, {function});\n{between} w.arrive(adopt({t}.from));")

    def read_record(self, body):
        return self.switch(body, self.injected(body, (
            f"static_cast<world*>(data)->mix({self.rng.choice(FIELDS)}(from));"
            "\nreturn {from, data};")))

    def end_and_wipe(self, body):
        wipe = self.injected(body, (
            self.rng.choice(["", "*static_cast<void**>(data) = from;\n"]) +
            f"__builtin_memset(brief_stack, {self.rng.choice([0, 0xa5])}, "
            "sizeof brief_stack);\nreturn {};"))
        entry = body.helper("fiber", "fiber&& caller", (
            "static void* last;\n"
            f"RAW_SWITCH(release(caller), &last, {wipe});\n"
            "__builtin_unreachable();"))
        return f"run_briefly({entry});"

    def statements(self, body):
        result = [lambda: self.read_record(body)]
        # The sanitizer would never hear that the fiber has ended.
        if "-fsanitize=address" not in self.program.options:
            result.append(lambda: self.end_and_wipe(body))
        return result

    def surround(self, body, code):
        """Puts an alloca after a switch, with no branch before either."""
        if not body.owns_frame or self.rng.random() > 0.3:
            return code
        late = body.hold(body.alloca(self.rng.choice([16, 32, 400])), "")
        code = f"{self.switch(body, between=late)}\n{code}"
        if self.rng.random() < 0.7:
            return body.hold(body.aligned_local(), code)
        return code
