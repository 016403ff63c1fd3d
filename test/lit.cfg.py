# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
import os
import platform
import shlex
import sys

import lit.formats

config = globals()["config"]
source, build = config.weft_source, config.weft_build

config.name = "Weft"
config.test_format = lit.formats.ShTest(execute_external=True)
config.suffixes = [".c", ".cpp", ".ll", ".mir", ".test"]
config.excludes = ["Inputs", "support"]
config.test_source_root = f"{source}/test"
config.test_exec_root = f"{build}/test"

config.environment["PATH"] = os.pathsep.join(
    [f"{build}/bin", config.llvm_bin, os.environ["PATH"]])
config.environment["WEFT_PREFIX"] = build
config.environment["PYTHONDONTWRITEBYTECODE"] = "1"

plugin = shlex.quote(f"{build}/lib/weft/WeftPass.so")
support = shlex.quote(f"{source}/test/support")
config.substitutions += [
    ("%cxx", f"weft-clang++ -std=c++20 -I{support} "
             "-mllvm -verify-machineinstrs"),
    ("%llc", f"llc -load {plugin} -verify-machineinstrs"),
    ("%opt", f"opt -load-pass-plugin {plugin} -verify-each -S"),
    ("%matrix", f"{sys.executable} {support}/matrix.py %t"),
    ("%python", sys.executable),
    ("%cmake", shlex.quote(config.cmake)),
    ("%build", shlex.quote(build)),
    ("%root", shlex.quote(source)),
]

config.available_features |= {"native", platform.machine()}
if tuple(map(int, platform.release().split(".")[:2])) >= (6, 13):
    config.available_features.add("guard-regions")
with open("/proc/sys/vm/max_map_count") as limit:
    if int(limit.read()) < 300_000:
        config.available_features.add("usual-map-limit")
with open("/proc/cpuinfo") as cpuinfo:
    if "avx512f" in cpuinfo.read().split():
        config.available_features.add("avx512f")
