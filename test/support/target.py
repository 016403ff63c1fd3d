# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""The commands that build and run a program for this machine or another."""

import platform

EMULATED_CPUS = {"aarch64": "max,pauth-impdef=on",
                 "riscv64": "rv64,v=true,vext_spec=v1.0"}

# Modes that only one target has.
FLAGS = {
    "x86_64": ["-O2 -mno-red-zone", "-O2 -fcf-protection", "-O3 -march=native",
               "-O2 -mcmodel=medium", "-O2 -fbasic-block-sections=all",
               "-O2 -Xclang -mframe-pointer=reserved"],
    "aarch64": ["-O2 -mbranch-protection=standard", "-O2 -ffixed-x18",
                "-O0 -mbranch-protection=standard", "-O0 -fno-global-isel",
                "-O2 -mbranch-protection=bti", "-O2 -fglobal-isel -w",
                "-O3 -march=armv9-a", "-Oz -moutline"],
    "riscv64": ["-O2 -msave-restore", "-O2 -march=rv64g", "-O2 -mno-relax",
                "-O3 -march=rv64gcv", "-Oz -msave-restore"],
}


class Target:
    def __init__(self, prefix, arch=None):
        self.is_native = arch is None
        self.flags = FLAGS[arch or platform.machine()]
        triple = f"{arch}-linux-gnu"
        cross = [] if self.is_native else [f"--target={triple}"]
        self.weft = [f"{prefix}/bin/weft-clang++", *cross]
        self.clang = ["clang++-22", *cross]
        self.gcc = ["g++" if self.is_native else f"{triple}-g++"]
        self.weft_c = [f"{prefix}/bin/weft-clang", *cross]
        self.gcc_c = ["gcc" if self.is_native else f"{triple}-gcc"]
        self.include = f"-I{prefix}/include"
        self.runtime = (f"{prefix}/lib/libweft.a" if self.is_native
                        else f"{prefix}/lib/weft/{triple}/libweft.a")
        self.runner = [] if self.is_native else [
            f"qemu-{arch}", "-cpu", EMULATED_CPUS.get(arch, "max"),
            "-L", f"/usr/{triple}"]
