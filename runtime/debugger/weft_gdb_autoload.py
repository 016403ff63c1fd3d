# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Loads Weft's support when gdb meets a program or library that links Weft.

Every gdb session runs this from /etc/gdb/gdbinit.d, in a namespace that it
shares with the user. A .debug_gdb_scripts section would need no such file, but
makes gdb warn wherever the script is missing or is not trusted.
"""


def _weft_watch(etc_file: str) -> None:
    import os
    import runpy
    import struct
    import sys
    from typing import Any

    import gdb

    script = os.path.normpath(os.path.join(
        os.path.dirname(etc_file), "../../../usr/share/weft/weft_gdb.py"))
    note_segment = 4
    wefts_note = struct.pack("<3I", 5, 4, 1) + b"Weft\0"

    def links_weft(path: str) -> bool:
        with open(path, "rb") as file:
            magic, table, size, count = struct.unpack("<6s26xQ14xHH",
                                                      file.read(58))
            if magic != b"\x7fELF\x02\x01":
                return False
            for index in range(count):
                file.seek(table + index * size)
                kind, offset, length = struct.unpack("<I4xQ16xQ",
                                                     file.read(40))
                file.seek(offset)
                if kind == note_segment and wefts_note in file.read(
                        min(length, 1 << 16)):
                    return True
        return False

    def on_new_objfile(event: Any) -> None:
        if "weft_gdb_commands" in sys.modules:
            return
        try:
            if not links_weft(event.new_objfile.filename or ""):
                return
        except (OSError, ValueError, struct.error):
            return
        # Root would leave files that outlast the package.
        before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            runpy.run_path(script)
        finally:
            sys.dont_write_bytecode = before

    # Removing the package leaves this file, since it lies in /etc.
    if os.path.exists(script):
        gdb.events.new_objfile.connect(on_new_objfile)


_weft_watch(__file__)
del _weft_watch
