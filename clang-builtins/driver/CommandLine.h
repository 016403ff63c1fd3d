//===- CommandLine.h - What weft-clang++ was asked to do ------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_CLANG_BUILTINS_DRIVER_COMMANDLINE_H
#define WEFT_CLANG_BUILTINS_DRIVER_COMMANDLINE_H

#include "llvm/ADT/ArrayRef.h"
#include "llvm/Support/Error.h"
#include "llvm/TargetParser/Triple.h"
#include <optional>
#include <string>
#include <vector>

namespace weft {

struct CommandLine {
  /// Everything but Weft's own flags, with response files expanded.
  std::vector<std::string> ClangArgs;
  /// Where in ClangArgs the options end: at "--" or at the end.
  size_t EndOfOptions = 0;
  /// The libraries in ClangArgs that the runtime must precede.
  std::vector<size_t> RuntimePositions;
  bool UsedResponseFile = false;

  bool CallBased = false;
  std::optional<bool> FEnv;
  std::optional<bool> Checks;
  std::optional<bool> CanSuspend;
  std::optional<bool> Elide;
  std::optional<bool> Compact;
  std::optional<bool> Migrate;
  std::optional<bool> Boost;
  bool ProbesStack = true;
  /// Weft's -W flags without the "-W", in order.
  std::vector<std::string> Warnings;

  llvm::Triple Target;
  /// An option that cannot work with fibers, if there is one, and why.
  std::string Refused;
  llvm::StringRef WhyRefused;
  bool UsesHWASan = false;
  bool UsesLSan = false;
  bool WantsHelp = false;
  bool WantsVersion = false;
  /// A tool mode such as -cc1, which takes none of the driver's options.
  bool IsTool = false;
  bool OnlyPreprocesses = false;
  bool Links = false;
  /// -r: the result is linked again, and gets the runtime then.
  bool IsPartialLink = false;
  bool UsesLTO = false;
  /// Clang then generates code in a second process, without any plugin.
  bool EmbedsBitcode = false;
  /// The value of -fuse-ld= or --ld-path=, if any.
  std::string Linker;

  static llvm::Expected<CommandLine> parse(llvm::ArrayRef<const char *> Argv);

  /// The text that --help adds to Clang's.
  static llvm::StringRef help();
};

} // namespace weft

#endif // WEFT_CLANG_BUILTINS_DRIVER_COMMANDLINE_H
