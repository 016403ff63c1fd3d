// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Imports weft_lldb.py into every lldb session. On Linux lldb reads no system
// lldbinit and no script beside a binary, but it loads /usr/lib/lldb/plugins.
//
// Each installed version of lldb loads this file, so it links with none of them
// and names the two functions of their stable API by symbol. An SBDebugger is
// passed by address.

#include <array>
#include <climits>
#include <cstdio>
#include <dlfcn.h>
#include <string_view>

// Null if a Python program has loaded lldb privately.
[[gnu::weak, gnu::visibility("default")]] void handle_command(
    void* debugger,
    const char* command) __asm__("_ZN4lldb10SBDebugger13HandleCommandEPKc");

[[gnu::visibility("default")]] bool initialize(void* debugger) __asm__(
    "_ZN4lldb16PluginInitializeENS_10SBDebuggerE");

bool initialize(void* debugger) {
  static const char anchor = 0;
  Dl_info self;
  if (handle_command == nullptr || dladdr(&anchor, &self) == 0)
    return true; // lldb has nothing to report.

  const std::string_view file = self.dli_fname;
  std::array<char, PATH_MAX + 64> command;
  std::snprintf(
      command.data(), command.size(),
      "command script import \"%.*s/../../../share/weft/weft_lldb.py\"",
      static_cast<int>(file.rfind('/')), self.dli_fname);
  handle_command(debugger, command.data());
  return true;
}
