//===- Main.cpp - The driver: stock Clang with Weft's parts added ---------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "CommandLine.h"
#include "FindClang.h"
#include "Identity.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/FileUtilities.h"
#include "llvm/Support/FormatVariadic.h"
#include "llvm/Support/MemoryBuffer.h"
#include "llvm/Support/Path.h"
#include "llvm/Support/Program.h"
#include "llvm/Support/WithColor.h"
#include "llvm/TargetParser/Host.h"
#include <unistd.h>

using namespace llvm;
using namespace weft;

namespace {

using Arguments = std::vector<std::string>;

/// The files of the installation that holds this program.
struct Installation {
  std::string Prefix;
  Triple::ArchType Arch;

  std::string privateFile(StringRef Name) const {
    return (Prefix + "/" WEFT_PRIVATE_DIR "/" + Name).str();
  }
  std::string passPlugin() const { return privateFile("WeftPass.so"); }
  std::string clangPlugin() const { return privateFile("WeftClang.so"); }
  std::string archive(StringRef Name) const {
    if (!isCross())
      return (Prefix + "/lib/" + Name).str();
    return privateFile((crossTriple() + "/" + Name).str());
  }
  std::string runtime() const { return archive("libweft.a"); }
  std::string boostRuntime() const { return archive("libweft_boost.a"); }

  bool isCross() const {
    return Arch != Triple(sys::getProcessTriple()).getArch();
  }
  std::string crossTriple() const {
    return (Arch == Triple::x86_64 ? "x86_64" : Triple::getArchTypeName(Arch))
               .str() +
           "-linux-gnu";
  }
};

} // namespace

static Error checkTarget(const CommandLine &Command) {
  const Triple &Target = Command.Target;
  if (!is_contained({Triple::x86_64, Triple::aarch64, Triple::riscv64},
                    Target.getArch()) ||
      !Target.isOSLinux() || Target.isX32() ||
      Target.getEnvironment() == Triple::GNUILP32)
    return createStringError("unsupported target '" + Target.str() +
                             "'; Weft supports x86_64-linux-gnu, "
                             "aarch64-linux-gnu and riscv64-linux-gnu");
  if (!Command.Refused.empty())
    return createStringError(Command.Refused +
                             " is not supported: " + Command.WhyRefused);
  return Error::success();
}

static Error checkInstallation(const Installation &Weft, bool Links) {
  if (Weft.isCross() && Links && !sys::fs::exists(Weft.runtime())) {
    std::string Package = "g++-" + Weft.crossTriple();
    replace(Package, '_', '-');
    return createStringError("this Weft has no runtime for " +
                             Weft.crossTriple() + "; install " + Package +
                             ", then configure and build Weft again");
  }
  for (const std::string &Part : {Weft.clangPlugin(), Weft.passPlugin(),
                                  Links ? Weft.runtime() : Weft.Prefix})
    if (!sys::fs::exists(Part))
      return createStringError("'" + Part +
                               "' is missing; move the whole installation "
                               "together, or link to this program");
  return Error::success();
}

/// Whether ccache, sccache or buildcache has started this process, perhaps
/// through a wrapper.
static bool isRunByCompilerCache() {
  std::string Process = "/proc/" + std::to_string(getppid());
  while (ErrorOr<std::unique_ptr<MemoryBuffer>> Status =
             MemoryBuffer::getFileAsStream(Process + "/status")) {
    SmallString<128> Program;
    if (!sys::fs::real_path(Process + "/exe", Program)) {
      StringRef Name = sys::path::filename(Program);
      if (Name.contains("ccache") || Name.contains("buildcache"))
        return true;
    }
    StringRef Parent = (*Status)->getBuffer().split("\nPPid:").second;
    Process = ("/proc/" + Parent.split('\n').first.trim()).str();
  }
  return false;
}

/// Makes the output of -E name a plugin. See runtime/overlay/stamp.h.
static void stampPlugin(StringRef Name, const std::string &Path,
                        Arguments &Args) {
  sys::fs::file_status Status;
  if (sys::fs::status(Path, Status))
    return;
  uint64_t Stamp = Status.getLastModificationTime().time_since_epoch().count() +
                   Status.getSize();
  Args.push_back(
      formatv("-DWEFT_DETAIL_{0}_STAMP={1}", Name, Stamp % INT32_MAX + 1));
  std::string Quoted;
  raw_string_ostream(Quoted).write_escaped(Path);
  Args.push_back(formatv("-DWEFT_DETAIL_{0}_PLUGIN=\"{1}\"", Name, Quoted));
}

static Arguments compileArguments(const CommandLine &Command,
                                  const Installation &Weft) {
  Arguments Args = {"-fplugin=" + Weft.clangPlugin(),
                    "-fpass-plugin=" + Weft.passPlugin(), "-isystem",
                    Weft.privateFile("include")};
  // Build systems and compiler caches see only this program, and must notice a
  // change in the plugins too.
  for (const std::string &Plugin : {Weft.clangPlugin(), Weft.passPlugin()})
    append_values(Args, "-Xclang", "-fdepfile-entry=" + Plugin);
  if (Command.OnlyPreprocesses && isRunByCompilerCache()) {
    stampPlugin("CLANG", Weft.clangPlugin(), Args);
    stampPlugin("PASS", Weft.passPlugin(), Args);
    append_values(Args, "-Xclang", "-include", "-Xclang",
                  Weft.privateFile("stamp.h"));
  }
  if (Command.Boost.value_or(false))
    append_values(Args, "-I", Weft.privateFile("boost"));

  auto AddAttribute = [&](const char *Attribute) {
    append_values(Args, "-Xclang", "-default-function-attr", "-Xclang",
                  Attribute);
  };
  if (Command.Boost.value_or(false))
    AddAttribute("weft-boost");
  if (Command.CallBased) {
    AddAttribute("weft-switch=call");
    Args.emplace_back("-DWEFT_DETAIL_CALL_BASED");
  }
  if (Command.FEnv.value_or(false)) {
    AddAttribute("weft-fenv");
    Args.emplace_back("-DWEFT_FENV=1");
  }
  if (!Command.CanSuspend.value_or(true))
    AddAttribute("weft-no-can-suspend");
  if (!Command.Elide.value_or(true))
    AddAttribute("weft-no-elide");
  if (Command.Compact.value_or(false))
    AddAttribute("weft-compact");
  if (Command.Migrate.value_or(false)) {
    AddAttribute("weft-migrate");
    Args.emplace_back("-DWEFT_MIGRATE=1");
  }
  // As an exception leaves a frame, HWASan clears memory up to the frame
  // pointer, though on x86-64 Clang does not keep one. On a new fiber it is
  // null.
  if (Command.UsesHWASan)
    Args.emplace_back("-fno-omit-frame-pointer");
  if (Command.EmbedsBitcode && !Command.CallBased)
    WithColor::warning(errs(), ToolName)
        << "each fiber switch stays call-based, because Clang loads no plugin "
           "for the code generator under -fembed-bitcode\n";
  if (!Command.ProbesStack)
    AddAttribute("weft-no-probes");
  for (const std::string &Warning : Command.Warnings)
    Args.push_back("-fplugin-arg-weft-" + Warning);
  if (Command.Checks)
    Args.emplace_back(*Command.Checks ? "-DWEFT_CHECKS=1" : "-DWEFT_CHECKS=0");
  return Args;
}

/// Clang takes plain "lld" from its own directory.
static bool isOurLLD(StringRef Linker) {
  if (Linker == "lld")
    return true;
  ErrorOr<std::string> Path = sys::findProgramByName(
      Linker.starts_with("lld") ? ("ld." + Linker).str() : Linker.str());
  return Path && sys::fs::equivalent(*Path, WEFT_LLVM_BIN "/ld.lld");
}

static Arguments linkArguments(const CommandLine &Command,
                               const Installation &Weft) {
  Arguments Args;
  if (!Command.Links)
    return Args;

  // Under LTO the linker generates the code, and only lld can load our passes.
  bool UsesLLD = !Command.Linker.empty() && isOurLLD(Command.Linker);
  // Debian 12's cross linkers are too old for some of Clang's output.
  if ((Command.UsesLTO || Weft.isCross()) && Command.Linker.empty()) {
    Args.emplace_back("-fuse-ld=lld");
    UsesLLD = true;
  }
  if (UsesLLD)
    append_values(Args, "-Xlinker", "--load-pass-plugin=" + Weft.passPlugin());
  else if (Command.UsesLTO && !Command.CallBased)
    WithColor::warning(errs(), ToolName)
        << "fiber switches stay call-based, because only lld 22 can load "
           "Weft's passes for -flto; use -fuse-ld=lld\n";
  if (Command.IsPartialLink)
    return Args;

  // See runtime/src/tools/lsan_options.cpp.
  if (Command.UsesLSan)
    append_values(Args, "-Wl,--wrap=__lsan_default_options",
                  "-Wl,--undefined=__wrap___lsan_default_options");

  // Not a plain input, to which an earlier -x would apply. Inputs after "--"
  // come later than the archive, so then it cannot wait to be needed.
  bool IsEarly = Command.EndOfOptions != Command.ClangArgs.size();
  if (IsEarly)
    Args.emplace_back("-Wl,--push-state,--whole-archive");
  append_values(Args, "-Xlinker", Weft.runtime());
  if (IsEarly)
    Args.emplace_back("-Wl,--pop-state");
  return Args;
}

static Arguments clangArguments(const CommandLine &Command,
                                const Installation &Weft) {
  if (Command.IsTool)
    return Command.ClangArgs;

  // Ours go first, so that the user's options override them.
  Arguments Args = {DriverMode, "--start-no-unused-arguments"};
  append_range(Args, compileArguments(Command, Weft));
  Args.emplace_back("--end-no-unused-arguments");
  // Before every library, so that none of them supplies these symbols instead.
  if (Command.Boost.value_or(false) && Command.Links && !Command.IsPartialLink)
    append_values(
        Args, "-Wl,--push-state,--whole-archive", "-Xlinker",
        Weft.boostRuntime(), "-Wl,--pop-state", "-Xlinker",
        Weft.privateFile("fcontext.ld"),
        "-Wl,--export-dynamic-symbol=*fcontext*",
        "-Wl,--export-dynamic-symbol=__weft_v1_link_with_fweft_boost");
  ArrayRef<std::string> Given = Command.ClangArgs;
  ArrayRef<std::string> Options = Given.take_front(Command.EndOfOptions);
  for (auto [Index, Option] : enumerate(Options)) {
    if (is_contained(Command.RuntimePositions, Index))
      append_values(Args, "-Wl,--push-state,--no-whole-archive", "-Xlinker",
                    Weft.runtime(), "-Wl,--pop-state");
    Args.push_back(Option);
  }
  append_range(Args, linkArguments(Command, Weft));
  append_range(Args, Given.drop_front(Command.EndOfOptions));
  return Args;
}

static Expected<int> runAndWait(StringRef Clang, const Arguments &Args) {
  SmallVector<StringRef, 64> Argv = {Clang};
  append_range(Argv, Args);
  std::string Problem;
  int Status =
      sys::ExecuteAndWait(Clang, Argv, std::nullopt, {}, 0, 0, &Problem);
  if (Status < 0)
    return createStringError("'" + Clang + "' failed: " + Problem);
  return Status;
}

/// For a command that came in a response file because it is too long.
static Expected<int> runWithResponseFile(StringRef Clang,
                                         const Arguments &Args) {
  SmallString<128> Path;
  int Descriptor = -1;
  if (std::error_code EC =
          sys::fs::createTemporaryFile("weft", "rsp", Descriptor, Path))
    return createFileError("a temporary response file", EC);
  FileRemover Remover(Path);
  {
    raw_fd_ostream OS(Descriptor, /*shouldClose=*/true);
    for (StringRef Arg : Args) {
      sys::printArg(OS, Arg, /*Quote=*/true);
      OS << '\n';
    }
  }
  return runAndWait(Clang, {("@" + Path).str()});
}

static Error replaceProcess(std::string Clang, Arguments Args) {
  std::vector<char *> Argv = {Clang.data()};
  for (std::string &Arg : Args)
    Argv.push_back(Arg.data());
  Argv.push_back(nullptr);
  execv(Clang.c_str(), Argv.data());
  return createFileError(Clang, errnoAsErrorCode());
}

static Expected<int> run(ArrayRef<const char *> Argv) {
  // As weft-clang-scan-deps, we get "options -- compiler arguments".
  bool IsScanner = StringRef(Argv.front()).ends_with("scan-deps");
  ArrayRef<const char *> ScannerArgs = Argv.drop_front().take_while(
      [&](StringRef Arg) { return IsScanner && Arg != "--"; });
  size_t Skipped = IsScanner ? ScannerArgs.size() + 3 : 1;
  if (Skipped > Argv.size())
    return createStringError("expected '-- <compiler> <arguments>'");

  Expected<CommandLine> Command = CommandLine::parse(Argv.drop_front(Skipped));
  if (!Command)
    return Command.takeError();
  if (Error E = checkTarget(*Command))
    return E;
  Expected<std::string> Clang = findClang();
  if (!Clang)
    return Clang.takeError();

  std::string Self = sys::fs::getMainExecutable(Argv.front(), nullptr);
  Installation Weft{sys::path::parent_path(sys::path::parent_path(Self)).str(),
                    Command->Target.getArch()};
  if (Error E = checkInstallation(Weft, Command->Links))
    return E;

  Arguments Args = clangArguments(*Command, Weft);
  if (IsScanner) {
    Args.insert(Args.begin(), {"--", *Clang});
    Args.insert(Args.begin(), ScannerArgs.begin(), ScannerArgs.end());
    return replaceProcess(WEFT_LLVM_BIN "/clang-scan-deps", std::move(Args));
  }
  if (Command->WantsHelp || Command->WantsVersion) {
    Expected<int> Status = runAndWait(*Clang, Args);
    outs() << (Command->WantsHelp ? CommandLine::help()
                                  : "Weft version " WEFT_VERSION "\n");
    return Status;
  }
  if (Command->UsedResponseFile &&
      !sys::commandLineFitsWithinSystemLimits(
          *Clang, SmallVector<StringRef>(Args.begin(), Args.end())))
    return runWithResponseFile(*Clang, Args);
  return replaceProcess(*Clang, std::move(Args));
}

int main(int Argc, const char **Argv) {
  Expected<int> Status = run(ArrayRef(Argv, Argc));
  if (Status)
    return *Status;
  WithColor::error(errs(), ToolName) << toString(Status.takeError()) << '\n';
  return 1;
}
