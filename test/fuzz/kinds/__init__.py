# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""The kinds of construct that random programs combine."""

from .coroutines import Coroutines
from .interposed import Interposed
from .large_locals import LargeLocals
from .libraries import Libraries
from .local_fibers import LocalFibers
from .raw import Raw
from .replaceable import Replaceable
from .small_stacks import SmallStacks
from .templates import Templates
from .threads import Threads

KINDS = [
    Coroutines,
    LargeLocals,
    Replaceable,
    Interposed,
    Threads,
    SmallStacks,
    Raw,
    Libraries,
    Templates,
    LocalFibers,
]
