# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
import importlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import lit.formats

config = globals()["config"]
source, build = config.weft_source, config.weft_build

config.name = "Weft"
config.test_format = lit.formats.ShTest(execute_external=True)
config.suffixes = [".c", ".cpp", ".ll", ".mir", ".test"]
config.excludes = ["Inputs", "support"]
config.test_source_root = f"{source}/test"
config.test_exec_root = f"{build}/test"

# -Darch=NAME builds the tests for another target, and runs them under qemu.
arch = globals()["lit_config"].params.get("arch", platform.machine())
is_native = arch == platform.machine()
if not is_native:
    config.test_exec_root += f"/{arch}"
    config.environment["WEFT_ARCH"] = arch

# Every mode and size, and the tests that are too slow for CI.
if os.environ.get("WEFT_THOROUGH"):
    config.environment["WEFT_THOROUGH"] = "1"
    config.available_features.add("thorough")

config.environment["PATH"] = os.pathsep.join(
    [f"{build}/bin", config.llvm_bin, os.environ["PATH"]])
config.environment["WEFT_PREFIX"] = build
config.environment["PYTHONDONTWRITEBYTECODE"] = "1"

sys.path.insert(0, f"{source}/test/support")
target = importlib.import_module("target").Target(
    build, None if is_native else arch)

plugin = shlex.quote(f"{build}/lib/weft/WeftPass.so")
support = shlex.quote(f"{source}/test/support")
config.substitutions += [
    # Most tests are of the switch. Those of elision add -fweft-elide.
    ("%cxx", f"{shlex.join(target.weft)} -std=c++20 -I{support} "
             "-fno-weft-elide -mllvm -verify-machineinstrs"),
    ("%cc", f"{shlex.join(target.weft_c)} -std=c11 -I{support} "
            "-mllvm -verify-machineinstrs"),
    ("%run", shlex.join(target.runner)),
    ("%llc", f"llc -load {plugin} -verify-machineinstrs"),
    ("%opt", f"opt -load-pass-plugin {plugin} -verify-each -S"),
    ("%matrix", f"{sys.executable} {support}/matrix.py %t"),
    ("%python", sys.executable),
    ("%cmake", shlex.quote(config.cmake)),
    ("%arch", arch),
    ("%build", shlex.quote(build)),
    ("%root", shlex.quote(source)),
]

config.available_features.add(arch)
if shutil.which("git") and subprocess.run(
        ["git", "-C", source, "cat-file", "-e", "83dbd84^{commit}"],
        stderr=subprocess.DEVNULL).returncode == 0:
    config.available_features.add("first-release")
if is_native:
    config.available_features.add("native")
    if tuple(map(int, platform.release().split(".")[:2])) >= (6, 13):
        config.available_features.add("guard-regions")
    if int(Path("/proc/sys/vm/max_map_count").read_text()) < 300_000:
        config.available_features.add("usual-map-limit")
    if "avx512f" in Path("/proc/cpuinfo").read_text().split():
        config.available_features.add("avx512f")
