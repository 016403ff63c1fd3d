# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Weft's support for gdb. Load it with `source`; a second time does no harm.
"""

import os
import sys

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
import weft_gdb_commands  # noqa: E402, F401
import weft_gdb_next  # noqa: E402, F401
import weft_gdb_printer  # noqa: E402, F401
