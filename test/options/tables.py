# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""What Clang's lists do not say. A pattern must match the whole of a name."""

# Groups of Options.inc, with their subgroups.
GROUPS_LEFT_OUT = {
    "Action_Group|internal_.*": "makes something other than a program",
    "Preprocessor_Group|Diag_Group|pedantic_Group|StaticAnalyzer_Group":
        "generates no code",
    "(offload|cuda|hip|sycl|opencl|hlsl|dxc|gfortran)_Group":
        "is for another language or device",
    "m_(mips|ppc|wasm|loongarch|amdgpu|ve)_Features_Group":
        "is for another target",
}

LEFT_OUT = {
    "generates no code": [
        "-f(no-)?(caret-|color-|crash-)?diagnostics.*", "-gen-.*",
        "-m(cpu|tune)=help",
        "-f.*-(limit|depth)=", "-f(constexpr-steps|max-tokens)=",
        "-f(message-length|tabstop|comment-block-commands|depfile-entry)=",
        "-f(time-trace|time-report|proc-stat-report|apinotes).*",
        "-foptimization-record-.*", "-f(exec|input)-charset="],
    "makes something other than a program": [
        "-(shared|r|emit-.*|rewrite-.*|fdriver-only)", "--(analyze|emit-.*)",
        "-###|--entry",
        "-f(no-)?(implicit-|prebuilt-implicit-|system-)?module.*",
        "-fthin(-link-bitcode|lto-index|lto-distributor)=",
        "-fsymbol-partition="],
    "takes away the standard library": [
        "-undef",
        "-no(stdlib.*|startfiles|defaultlibs|libc)|--no-standard-libraries"],
    "is for another language or device": [
        "-f(no-)?(objc|openmp-|offload|embed-offload|.*openacc).*", "-ObjC.*",
        "-fconstant-string-class=",
        "-f(bootclasspath|classpath|compile-resource|encoding|extdirs)=",
        "-foutput-class-dir="],
    "is for another target": [
        "-m.*-version-min=", "-m(zos|tocdata|no-tocdata|xcoff).*",
        "-m(fpu|hwdiv|hwmult|implicit-it|mcu|oslib|targetos|linker-version)=",
        "-m(arm64x|console|dll|threads|unicode|windows|dynamic-no-pic)",
        "-m(no-)?default-build-attributes", "-ffuchsia-api-level=",
        "-fms-(omit-default-lib|secure-hotpatch.*)", "-fuse-lipo=",
        "-fcodegen-data-use=", "-force_.*", "-framework", "-filelist",
        "-multi.*", "-pagezero_size", "-fmultilib-flag=",
        "-m(abs|compact-branches|hvx|indirect-jump|nan|simd)="],
    "only changes which operator new is called": ["-fmemory-profile-use="],
    "takes a name, a path or a filter, and adds nothing to its plain form": [
        "-f.*-(dir|prefix-map|files?|(ignore|allow)?list|identifier)=",
        "-f(cs-profile|profile|profile-instr|codegen-data)-generate=",
        "-f(memory-profile|profile-generate-cold-function-coverage)=",
        "-fxray-(always|never)-instrument=", "-fsave-optimization-record=",
        "-f.*-function-groups?=", "-fno-(sanitize|experimental-sanitize).*=",
        "-m(llvm|mlir)", "-module-dependency-dir", "-print-.*",
        "-f(pass-)?plugin.*"],
}

# For options whose values Clang does not list. Where a value ends in a space
# and more, those are further options.
VALUES = {
    "-O": ["0", "1", "3", "s", "z", "g"],
    "-Ofast": [""],
    "-fno-(pic|PIC|pie|PIE)|-fapple-kext|-mkernel": [" -no-pie"],
    "-G": ["0", "64"],
    "-falign-(functions|loops)=|-faligned-new=|-fnew-alignment=": ["64"],
    "-f(alloc-token-max|inline-max-stacksize|limited-precision)=": ["8"],
    "-f(max-type-align|pack-struct)=": ["1", "4"],
    "-fallow-runtime-check-skip-hot-cutoff=": ["0.5"],
    "-fbasic-block-sections=": ["all", "labels"],
    "-fbinutils-version=": ["2.26", "none"],
    "-fc\\+\\+-abi=": ["itanium"],
    "-fclang-abi-compat=": ["4", "17"],
    "-fdebug-default-version=": ["4"],
    "-fdenormal-fp-math=": ["preserve-sign"],
    "-fexperimental-sanitize-metadata=": ["covered", "atomics", "uar", "all"],
    "-ffp-model=": ["strict", "fast", "aggressive"],
    "-fgnuc-version=": ["12"],
    "-flto-(jobs|partitions)=": ["2"],
    "-fms-compatibility-version=": ["19"],
    "-fmsc-version=": ["1900"],
    "-fno-builtin-": ["memset"],
    "-fopenmp=": ["libgomp"],
    "-fpatchable-function-entry=": ["5", "4,2"],
    "-frandomize-layout-seed=": ["1"],
    "-fsanitize-address-field-padding=": ["1"],
    "-fsanitize-(annotate-debug-info|merge|recover|trap)=": ["all"],
    "-fsanitize-coverage=": [
        f"{level},{kind}" for level, kind in (
            ("func", "trace-pc-guard"), ("bb", "inline-bool-flag,no-prune"),
            ("edge", "trace-pc"), ("edge", "inline-8bit-counters,pc-table"),
            ("edge", "trace-pc-guard,indirect-calls,control-flow"),
            ("edge", "trace-cmp,trace-div,trace-gep"), ("edge", "stack-depth"),
            ("edge", "trace-loads,trace-stores"))],
    "-fsanitize-coverage-stack-depth-callback-min=": ["64"],
    "-fsanitize-hwaddress-abi=": ["platform"],
    "-fsanitize-memory-track-origins=": ["1", "2"],
    "-fsanitize-memtag-mode=": ["async"],
    "-fsanitize-skip-hot-cutoff=": ["undefined=0.5"],
    "-fsanitize-undefined-strip-path-components=": ["1"],
    "-ftrap-function=|-ftrapv-handler=?": ["abort"],
    "-ftrivial-auto-var-init-(max-size|stop-after)=": ["8"],
    "-fuse-ld=": ["bfd", "gold", "lld"],
    "-fxray-instruction-threshold=": ["50"],
    "-fxray-instrumentation-bundle=": ["function-entry", "function-exit"],
    "-fxray-modes=": ["none"],
    "-gz=": ["zlib"],
    "-mabi=": ["ms", "sysv", "aapcs", "aapcs-soft", "darwinpcs", "pauthtest",
               "lp64", "lp64f", "lp64e"],
    "-malign-branch=": ["fused,jcc,jmp,call,ret,indirect"],
    "-malign-branch-boundary=": ["32"],
    "-masm=": ["intel"],
    "-mbranch-protection=": ["standard", "bti", "gcs", "pac-ret",
                             "pac-ret+leaf+b-key", "pac-ret+pc"],
    "-mcmodel=": ["tiny", "small", "kernel", "medium", "large", "medlow",
                  "medany"],
    "-mfpmath=": ["387", "sse"],
    "-mharden-sls=": ["all", "return", "indirect-jmp", "retbr", "blr"],
    "-mlarge-data-threshold=|-msmall-data-(limit|threshold)=": ["0", "64"],
    "-mpad-max-prefix-size=": ["5"],
    "-mprefer-vector-width=": ["128", "512"],
    "-mrecip=": ["all"],
    "-mregparm=": ["3"],
    "-mrvv-vector-bits=": ["128"],
    "-msve(-streaming)?-vector-bits=": ["512"],
    "-mstack-alignment=": ["32", "64"],
    "-mstack-probe-size=": ["1024", "65536"],
    "-mstack-protector-guard=": [
        "global", "tls",
        "tls -mstack-protector-guard-reg=tp -mstack-protector-guard-offset=-16",
        "sysreg -mstack-protector-guard-reg=sp_el0 "
        "-mstack-protector-guard-offset=0"],
    "-mstack-protector-guard-offset=": ["16"],
    "-mstack-protector-guard-reg=": ["fs"],
    "-mstack-protector-guard-symbol=": ["environ"],
    "-mtls-dialect=": ["gnu2", "desc", "trad"],
    "-mtls-size=": ["12", "32", "48"],
    "-mtune=": ["native"],
    "-rtlib=": ["compiler-rt"],
}

CFI = "-flto -fvisibility=hidden"
XRAY = "-fxray-instrument -fxray-instruction-threshold=1"

# An option is tried alone, and with each of its partners.
PARTNERS = {
    "-m(no-)?(fentry|nop-mcount|record-mcount)": ["-pg"],
    "-finstrument-function-entry-bare":
        ['-DHOOK="__cyg_profile_func_enter_bare"'],
    "-fsanitize-coverage=.*,trace-pc": ['-DHOOK="__sanitizer_cov_trace_pc"'],
    "-f(no-)?xray-.*": [XRAY],
    "-fsanitize=cfi.*": [CFI, "-flto=thin -fvisibility=hidden"],
    "-f(no-)?sanitize-(cfi-.*|stats)": [f"-fsanitize=cfi {CFI}"],
    "-fsanitize-(kcfi-.*|cfi-icall-.*)": ["-fsanitize=kcfi"],
    "-fsanitize=memtag.*": ["-march=armv8.5-a+memtag"],
    "-fsanitize-memtag-.*": ["-fsanitize=memtag -march=armv8.5-a+memtag"],
    "-fsanitize=shadow-call-stack": ["-ffixed-x18"],
    "-fsanitize=pointer-(compare|subtract)": ["-fsanitize=address"],
    "-f(no-)?sanitize-(address-.*|stable-abi)|-shared-libsan":
        ["-fsanitize=address"],
    "-f(no-)?sanitize-hwaddress-.*": ["-fsanitize=hwaddress"],
    "-f(no-)?sanitize-memory-.*": ["-fsanitize=memory"],
    "-f(no-)?sanitize-thread-.*": ["-fsanitize=thread"],
    "-f(no-)?sanitize-alloc-token.*|-falloc-token.*":
        ["-fsanitize=alloc-token"],
    "-f(no-)?sanitize-(trap|recover|merge|minimal|handler|skip|undef|debug).*":
        ["-fsanitize=undefined"],
    "-fsanitize-coverage=.*": ["-fsanitize=address"],
    "-f(whole-program-vtables|virtual-function-elimination|split-lto-unit)":
        [CFI],
    "-f(fat-lto-objects|unified-lto|lto-.*)|-fuse-ld=.*":
        ["-flto", "-flto=thin"],
    "-f(no-)?(coverage-.*|profile-(update=.*|continuous))":
        ["-fprofile-instr-generate -fcoverage-mapping"],
    "-f(temporal-profile|profile-update=.*)": ["-fprofile-generate"],
    "-mstack-protector-guard.*": ["-fstack-protector-all"],
    "-m(no-)?stack-(probe-size=.*|arg-probe)": ["-fstack-clash-protection"],
    "-mstack-alignment=.*": ["-mstackrealign"],
    "-ftrivial-auto-var-init-.*": ["-ftrivial-auto-var-init=pattern"],
    "-ftrapv-handler.*|-ftrap-function=.*": ["-ftrapv"],
    "-g(no-)?[a-z].*|-f(no-)?(debug|standalone-debug|dwarf).*": ["-g"],
    "-f(no-)?unique-basic-block-section-names": ["-fbasic-block-sections=all"],
    "-mcf-branch-label-scheme=.*": ["-fcf-protection=branch"],
    "-fcf-protection=.*": [
        "-menable-experimental-extensions "
        "-march=rv64gc_zimop_zicfiss1p0_zicfilp1p0"],
    "-msve.*": ["-march=armv9-a"],
    "-mrvv.*": ["-march=rv64gcv"],
    "-mcmodel=large|-fsplit-stack": ["-fuse-ld=bfd"],
    "-mlarge-data-threshold=.*": ["-mcmodel=medium"],
    "-mcmodel=.*|-m(no-)?tls-.*|-f(no-)?direct-access-external-data":
        ["-fno-pic -no-pie"],
    "-f(no-)?(plt|emulated-tls|semantic-interposition)|-ftls-model=.*|"
    "-m(no-)?tls-.*|-mcmodel=.*|-mtp=.*": ["-fPIC"],
    "-m(no-)?omit-leaf-frame-pointer": ["-fno-omit-frame-pointer"],
    # With another assembler, Weft's instructions are printed and read back.
    "-masm=.*|-f(cf-protection=.*|basic-block-sections=all|PIC)|-g|"
    "-mbranch-protection=standard": ["-fno-integrated-as"],
}

# How a refusal may name an option that stands for a target, an ABI or a
# language.
NAMED_AS = {"-m(16|32|x32|big-endian)|-EB": "unsupported target",
            "-ansi": "needs C++20", "-mabi=lp64.?|-mcpu=sifive-e.*": "lp64d"}

# A program can go wrong for two reasons at once. So even where stock Clang's
# stops at the same step, that counts only if the reason is known.
WRONG_IN_STOCK = {
    "-fsanitize=kernel-hwaddress": "a process has no shadow where it looks",
    "-mbranch-protection=pac-ret\\+pc": "GCC's unwinder does not know it",
    "-mtp=tpidrro_el0": "Linux keeps the thread pointer elsewhere",
    "-mcmodel=large": "on x86-64 nothing is caught if lld links the program",
    "-DCONVENTION=.*riscv_vector_cc.*":
        "no exception gets through a frame that saves vector registers",
    "-fignore-exceptions": "the subject's handlers are dropped",
    "-fsanitize=kcfi": "on RISC-V at -Oz a value is lost across a checked call",
}

# The form without fibers does not provoke these, so stock Clang builds the
# subject itself, with no plugin.
WRONG_IN_STOCK_WITH_FIBERS = {"-fsanitize=kcfi"}

# LLVM's outliner leaves flags on correct code that its verifier dislikes.
OUTLINER_COMPLAINTS = {
    "isRenamable set on reserved register",
    "MBB exits via unconditional fall-through but ends with a barrier "
    "instruction!"}

# The builds whose runs make the profile, and the option that reads it.
PROFILES = [
    ([], "-fprofile-sample-use=samples -gline-tables-only"),
    (["-fprofile-generate"], "-fprofile-use=profile"),
    (["-fprofile-instr-generate"], "-fprofile-instr-use=profile"),
    (["-fprofile-generate"], "-fprofile-use=profile -fcs-profile-generate"),
    (["-fprofile-generate", "-fprofile-use=profile -fcs-profile-generate"],
     "-fprofile-use=profile"),
    (["-fprofile-generate -flto",
      "-fprofile-use=profile -fcs-profile-generate -flto"],
     "-fprofile-use=profile -flto"),
]
PROFILE_PARTNERS = [
    "-fsplit-machine-functions", "-flto", "-flto=thin",
    "-fsplit-machine-functions -flto=thin", "-fbasic-block-address-map",
    "-fpartition-static-data-sections", "-fpseudo-probe-for-profiling"]

# Attributes that change a convention, though Clang does not count them as one.
ATTRIBUTES = ["no_caller_saved_registers", "force_align_arg_pointer"]

# Conventions differ most in the widest registers.
VECTORS = {"x86_64": "-mavx512f", "aarch64": "-march=armv9-a",
           "riscv64": "-march=rv64gcv"}

# Where -march= takes extensions, and what it takes besides.
ARCHITECTURES = {
    "aarch64": ("armv8-a+{}", ["armv8.3-a", "armv8.9-a", "armv9.6-a",
                               "armv8-a+nofp", "armv8-a+nosimd"]),
    "riscv64": ("rv64gc_{}", ["rv64g", "rv64imac", "rv64g_zcmp", "rva23u64"]),
}
