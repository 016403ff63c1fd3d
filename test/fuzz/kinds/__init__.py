# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""The kinds of construct that random programs combine."""

from .coroutines import Coroutines
from .large_locals import LargeLocals

KINDS = [
    Coroutines,
    LargeLocals,
]
