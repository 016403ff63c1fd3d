//===- FindClang.cpp - The Clang that the plugins fit ---------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "FindClang.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/Config/llvm-config.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/FileUtilities.h"
#include "llvm/Support/FormatVariadic.h"
#include "llvm/Support/MemoryBuffer.h"
#include "llvm/Support/Path.h"
#include "llvm/Support/Process.h"
#include "llvm/Support/Program.h"
#include "llvm/Support/VersionTuple.h"

using namespace llvm;

static constexpr char DefaultClang[] = WEFT_LLVM_BIN "/clang++";

static Error unusable(const Twine &Problem) {
  return createStringError(
      formatv("Weft was built for Clang {0}, but {1}; install it (on Debian: "
              "sudo apt-get install clang-{2}), or set WEFT_CLANG to the path "
              "of a clang++ {2}",
              LLVM_VERSION_STRING, Problem.str(), LLVM_VERSION_MAJOR));
}

/// The first line that \p Program prints for --version.
static std::string askVersion(StringRef Program) {
  SmallString<128> Output;
  if (sys::fs::createTemporaryFile("weft-version", "txt", Output))
    return {};
  FileRemover Remover(Output);
  sys::ExecuteAndWait(Program, {Program, "--version"}, std::nullopt,
                      {StringRef(), Output.str(), StringRef()});
  ErrorOr<std::unique_ptr<MemoryBuffer>> Text = MemoryBuffer::getFile(Output);
  return Text ? (*Text)->getBuffer().split('\n').first.str() : "";
}

/// Starting Clang twice would double the time to compile a small file. The one
/// that we were built against shows its version by its resource directory.
static bool isKnownToFit(StringRef Clang) {
  if (!sys::fs::equivalent(Clang, DefaultClang))
    return false;
  SmallString<128> Resources(WEFT_LLVM_BIN);
  sys::path::append(Resources, "../lib/clang", Twine(LLVM_VERSION_MAJOR));
  return sys::fs::is_directory(Resources);
}

static Expected<std::string> locate() {
  std::string Name = sys::Process::GetEnv("WEFT_CLANG").value_or("");
  if (Name.empty()) {
    if (sys::fs::can_execute(DefaultClang))
      return DefaultClang;
    Name = "clang++-" + std::to_string(LLVM_VERSION_MAJOR);
  }
  ErrorOr<std::string> Path = sys::findProgramByName(Name);
  if (!Path || !sys::fs::can_execute(*Path))
    return unusable("'" + Name + "' was not found");
  return *Path;
}

Expected<std::string> weft::findClang() {
  Expected<std::string> Clang = locate();
  if (!Clang || isKnownToFit(*Clang))
    return Clang;

  std::string Banner = askVersion(*Clang);
  StringRef Number =
      StringRef(Banner).split("clang version ").second.take_while([](char C) {
        return isDigit(C) || C == '.';
      });
  VersionTuple Version;
  if (Version.tryParse(Number))
    return unusable("'" + *Clang + "' is not Clang (its version is '" + Banner +
                    "')");
  // LLVM keeps its ABI across patch releases only.
  if (Version.getMajor() != LLVM_VERSION_MAJOR ||
      Version.getMinor() != LLVM_VERSION_MINOR)
    return unusable("'" + *Clang + "' is Clang " + Number);
  return Clang;
}
