//===- CommandLine.cpp - What weft-clang++ was asked to do ----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// Arguments are read with Clang's own option table, so that the value of an
/// option is never mistaken for an option or an input.
///
//===----------------------------------------------------------------------===//

#include "CommandLine.h"
#include "clang/Options/Options.h"
#include "llvm/ADT/StringSwitch.h"
#include "llvm/Option/ArgList.h"
#include "llvm/Support/CommandLine.h"
#include "llvm/Support/Path.h"
#include "llvm/TargetParser/Host.h"

using namespace clang::options;
using namespace llvm;
using namespace weft;

StringRef CommandLine::help() {
  return R"(
WEFT OPTIONS:
  -fweft-switch=<kind>    How fibers switch: 'inplace' (default), or 'call' for the runtime's routine
  -f[no-]weft-fenv        Keep floating-point control state per fiber (default: per thread)
  -f[no-]weft-checks      Stop with a message when a fiber is misused (default: only at -O0)
  -f[no-]weft-can-suspend Optimise the functions that lead to a switch (default: on)
  -f[no-]weft-elide       Make no fiber where its code can become part of its maker (default: on)
  -f[no-]weft-compact     Give a fiber a stack only while it runs, as weft::compact does
  -f[no-]weft-migrate     Let fibers change threads: keep no thread-local address across a suspension
  -f[no-]weft-boost       Run Boost.Context code on Weft; pass it when linking too. Implies
                          -fweft-migrate and, on x86-64, -fweft-fenv
  -fplugin-arg-weft-[no-]<name>
                          The same as -f[no-]weft-<name>, in a form that clangd and clang-tidy accept
  -W[no-]weft-lock        Warn of a suspension while a thread mutex is held (default: on)
  -W[no-]weft-unproved    Warn of calls that [[weft::no_suspend]] cannot check (default: off)
  -Rpass-analysis=weft    Report each function that can suspend, and through which callee
  -Rpass=weft             Report each switch made in place, and how many values it keeps
  -Rpass-missed=weft      Report what stays slow, and why

WEFT ENVIRONMENT:
  WEFT_CLANG              The clang++ to run
)";
}

/// The -fweft flag that \p A stands for, if any. Clang's tools reject those
/// flags, so -f[no-]weft-NAME may be spelled -fplugin-arg-weft-[no-]NAME.
static std::string asWeftFlag(const opt::Arg &A) {
  StringRef Name = A.getValue();
  if (A.getOption().matches(OPT_UNKNOWN))
    return Name.starts_with("-fweft") || Name.starts_with("-fno-weft")
               ? Name.str()
               : "";
  // The plugin's own arguments name its warnings, as in "no-weft-lock".
  if (!Name.consume_front("weft-") || Name.contains("weft-"))
    return {};
  StringRef Prefix = Name.consume_front("no-") ? "-fno-weft-" : "-fweft-";
  return (Prefix + Name).str();
}

static Error applyWeftFlag(StringRef Flag, CommandLine &Command) {
  StringRef Name = Flag;
  if (Name.consume_front("-fweft-switch=")) {
    if (Name != "call" && Name != "inplace" && Name != "in-place")
      return createStringError("invalid value '" + Name + "' in '" + Flag +
                               "'; expected 'inplace' or 'call'");
    Command.CallBased = Name == "call";
    return Error::success();
  }

  bool IsOn = !Name.consume_front("-fno-");
  if (IsOn)
    Name.consume_front("-f");
  auto *Setting = StringSwitch<std::optional<bool> *>(Name)
                      .Case("weft-fenv", &Command.FEnv)
                      .Case("weft-checks", &Command.Checks)
                      .Case("weft-can-suspend", &Command.CanSuspend)
                      .Case("weft-elide", &Command.Elide)
                      .Case("weft-compact", &Command.Compact)
                      .Case("weft-migrate", &Command.Migrate)
                      .Case("weft-boost", &Command.Boost)
                      .Default(nullptr);
  if (!Setting)
    return createStringError("unknown argument '" + Flag +
                             "'; --help lists Weft's options at its end");
  *Setting = IsOn;
  return Error::success();
}

static Triple findTarget(const opt::ArgList &Args) {
  Triple Target(Triple::normalize(
      Args.getLastArgValue(OPT_target, sys::getDefaultTargetTriple())));
  const opt::Arg *Width = Args.getLastArg(OPT_m16, OPT_m32, OPT_mx32, OPT_m64);
  if (!Width)
    return Target;
  if (Width->getOption().matches(OPT_mx32)) {
    Target.setEnvironment(Triple::GNUX32);
    return Target;
  }
  return Width->getOption().matches(OPT_m64) ? Target.get64BitArchVariant()
                                             : Target.get32BitArchVariant();
}

static bool usesSanitizer(const opt::ArgList &Args, StringRef Name) {
  for (const opt::Arg *A :
       Args.filtered_reverse(OPT_fsanitize_EQ, OPT_fno_sanitize_EQ))
    if (A->containsValue(Name) || A->containsValue("all"))
      return A->getOption().matches(OPT_fsanitize_EQ) && A->containsValue(Name);
  return false;
}

/// A header is precompiled and never reaches the linker.
static bool isHeader(StringRef Path, StringRef Language) {
  if (Language != "none")
    return Language.contains("-header");
  return is_contained({".h", ".H", ".hh", ".hpp", ".hxx", ".h++"},
                      sys::path::extension(Path));
}

static bool mayBeSharedLibrary(const opt::Arg *A) {
  if (!A->getOption().matches(OPT_INPUT))
    return A->getOption().matches(OPT_l);
  StringRef Name = sys::path::filename(A->getValue());
  return Name.ends_with(".so") || Name.contains(".so.");
}

static bool isForLinker(const opt::Arg *A) {
  return A->getOption().matches(OPT_Wl_COMMA) ||
         A->getOption().matches(OPT_Xlinker);
}

/// Whether \p A ends in a linker option whose value is the next word, and may
/// look like a library: libtool writes "-Wl,-soname -Wl,libunwind.so.8".
static bool awaitsValue(const opt::Arg *A) {
  if (!isForLinker(A) || A->getValues().empty())
    return false;
  StringRef Last = A->getValues().back();
  return Last.starts_with("-") && is_contained({"F",
                                                "L",
                                                "Map",
                                                "R",
                                                "T",
                                                "auxiliary",
                                                "dynamic-linker",
                                                "dynamic-list",
                                                "exclude-libs",
                                                "f",
                                                "filter",
                                                "h",
                                                "just-symbols",
                                                "l",
                                                "o",
                                                "plugin",
                                                "rpath",
                                                "rpath-link",
                                                "script",
                                                "soname",
                                                "version-script"},
                                               Last.ltrim('-'));
}

static bool mayBeSystemLibrary(const opt::Arg *A) {
  const opt::Option &Option = A->getOption();
  if (!Option.matches(OPT_INPUT) && !Option.matches(OPT_l) && !isForLinker(A))
    return false;
  return any_of(A->getValues(), [&](StringRef Value) {
    StringRef Name = sys::path::filename(Value);
    if (!Option.matches(OPT_l) && !Name.consume_front("-l") &&
        !Name.starts_with("lib"))
      return false;
    Name.consume_front(":");
    Name.consume_front("lib");
    return Name.split('.').first == "c" || Name.starts_with("gcc") ||
           Name.starts_with("unwind") || Name.starts_with("clang_rt.builtins");
  });
}

/// Where in \p Args a link needs the runtime, besides at the end.
static SmallVector<size_t> findRuntimePositions(const opt::ArgList &Args) {
  SmallVector<size_t> Positions;
  // The runtime needs libc and libgcc, and nothing adds them after it here.
  // libtool links like this.
  bool NamesSystemLibraries =
      Args.hasArg(OPT_nostdlib, OPT_nodefaultlibs, OPT_nolibc);
  bool IsValue = false;
  for (const opt::Arg *A : Args) {
    if (std::exchange(IsValue, awaitsValue(A)))
      continue;
    // A shared library's copy of the runtime would serve too, but more slowly.
    if ((Positions.empty() && mayBeSharedLibrary(A)) ||
        (NamesSystemLibraries && mayBeSystemLibrary(A)))
      Positions.push_back(A->getIndex());
  }
  return Positions;
}

static bool links(const opt::ArgList &Args) {
  if (Args.hasArg(OPT_E, OPT_M, OPT_MM, OPT_S, OPT_c, OPT_fsyntax_only,
                  OPT__precompile, OPT__analyze, OPT_emit_ast,
                  OPT_emit_static_lib, OPT_fmodule_header,
                  OPT_fmodule_header_EQ))
    return false;
  StringRef Language = "none";
  for (const opt::Arg *A : Args) {
    const opt::Option &Option = A->getOption();
    if (Option.matches(OPT_x))
      Language = A->getValue();
    else if (Option.matches(OPT_INPUT) ? !isHeader(A->getValue(), Language)
                                       : Option.hasFlag(LinkerInput) ||
                                             Option.matches(OPT__DASH_DASH))
      return true;
  }
  return false;
}

Expected<CommandLine> CommandLine::parse(ArrayRef<const char *> Argv) {
  CommandLine Command;
  BumpPtrAllocator Allocator;
  SmallVector<const char *, 64> Words(Argv);
  if (Error E = cl::ExpansionContext(Allocator, cl::TokenizeGNUCommandLine)
                    .expandResponseFiles(Words))
    return E;
  Command.UsedResponseFile = ArrayRef(Words) != Argv;
  Command.IsTool = !Words.empty() && StringRef(Words[0]).starts_with("-cc1");

  // Clang itself reports an option whose value is missing.
  unsigned MissingIndex = 0;
  unsigned MissingCount = 0;
  opt::InputArgList Args = clang::getDriverOptTable().ParseArgs(
      Words, MissingIndex, MissingCount, opt::Visibility(ClangOption));

  for (const opt::Arg *A : Args.filtered(OPT_UNKNOWN, OPT_fplugin_arg)) {
    std::string Flag = asWeftFlag(*A);
    if (Flag.empty())
      continue;
    if (Error E = applyWeftFlag(Flag, Command))
      return E;
    Words[A->getIndex()] = nullptr;
  }
  for (const opt::Arg *A : Args.filtered(OPT_W_Joined, OPT_fplugin_arg)) {
    StringRef Flag = A->getValue();
    if (A->getOption().matches(OPT_fplugin_arg) && !Flag.consume_front("weft-"))
      continue;
    StringRef Name = Flag;
    Name.consume_front("no-");
    Name.consume_front("error=");
    if (Name != "weft-lock" && Name != "weft-unproved")
      continue;
    Command.Warnings.emplace_back(Flag);
    Words[A->getIndex()] = nullptr;
  }
  const opt::Arg *DashDash = Args.getLastArg(OPT__DASH_DASH);
  Command.Links = MissingCount == 0 && links(Args);
  Command.IsPartialLink = Args.hasArg(OPT_r);
  SmallVector<size_t> RuntimePositions;
  if (Command.Links && !Command.IsPartialLink)
    RuntimePositions = findRuntimePositions(Args);
  for (auto [Index, Word] : enumerate(Words)) {
    if (is_contained(RuntimePositions, Index))
      Command.RuntimePositions.push_back(Command.ClangArgs.size());
    if (Word)
      Command.ClangArgs.emplace_back(Word);
    if (!DashDash || Index < DashDash->getIndex())
      Command.EndOfOptions = Command.ClangArgs.size();
  }

  Command.Target = findTarget(Args);
  if (Command.Boost.value_or(false)) {
    Command.Migrate = Command.Migrate.value_or(true);
    Command.FEnv = Command.FEnv.value_or(Command.Target.isX86());
  }
  constexpr StringLiteral SecondStack =
      "all of a thread's fibers would share its second stack";
  for (auto [Name, Why] :
       {std::pair<StringRef, StringRef>{"safe-stack", SecondStack},
        {"shadow-call-stack", SecondStack},
        {"dataflow", "it cannot follow labels through a switch"}})
    if (usesSanitizer(Args, Name)) {
      Command.Refused = ("-fsanitize=" + Name).str();
      Command.WhyRefused = Why;
    }
  for (const opt::Arg *A : Args)
    if (A->getSpelling().starts_with("-fcall-saved-")) {
      Command.Refused = A->getSpelling().str();
      Command.WhyRefused = "Weft's runtime does not preserve that register";
    }
  if (const opt::Arg *Model =
          Args.getLastArg(OPT_fdwarf_exceptions, OPT_fseh_exceptions,
                          OPT_fsjlj_exceptions, OPT_fwasm_exceptions);
      Model && !Model->getOption().matches(OPT_fdwarf_exceptions)) {
    Command.Refused = Model->getSpelling().str();
    Command.WhyRefused = "Linux unwinds with DWARF, and so does Weft's runtime";
  }
  Command.UsesHWASan = usesSanitizer(Args, "hwaddress");
  Command.UsesLSan = usesSanitizer(Args, "leak");
  Command.OnlyPreprocesses = Args.hasArg(OPT_E);
  Command.WantsHelp = Args.hasArg(OPT_help, OPT__help_hidden);
  Command.WantsVersion = Args.hasArg(OPT__version);
  Command.ProbesStack = Args.hasFlag(OPT_fstack_clash_protection,
                                     OPT_fno_stack_clash_protection, true);
  Command.UsesLTO = Args.hasFlag(OPT_flto_EQ, OPT_fno_lto, false);
  Command.EmbedsBitcode =
      !Command.UsesLTO &&
      is_contained({"all", "bitcode"},
                   Args.getLastArgValue(OPT_fembed_bitcode_EQ));
  Command.Linker = Args.getLastArgValue(OPT_ld_path_EQ,
                                        Args.getLastArgValue(OPT_fuse_ld_EQ));
  return Command;
}
