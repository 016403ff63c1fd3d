// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Messages, and the ways in which the runtime ends a process.

#include "report.h"

#include "exceptions.h"
#include "tools.h"

#include <cstdlib>
#include <cstring>
#include <sys/uio.h>
#include <unistd.h>
#include <unwind.h>
#include <weft/detail/switch.hpp>

namespace weft::detail {

void report(const std::array<const char*, 4>& parts) noexcept {
  const tools::trust_locals trusted;
  iovec line[6];
  int count = 0;
  for (const char* text :
       {"weft: ", parts[0], parts[1], parts[2], parts[3], "\n"})
    if (text != nullptr)
      line[count++] = {const_cast<char*>(text), std::strlen(text)};
  [[maybe_unused]] const ssize_t written = writev(STDERR_FILENO, line, count);
}

void fail(const char* message) noexcept {
  report({message});
  if (const cxx_library* const library = find_cxx_library();
      library != nullptr && library->terminate != nullptr)
    library->terminate();
  std::abort();
}

// weft_start calls this if a fiber's first function returns.
extern "C" void weft_entry_returned() noexcept {
  fail("the entry function of a context returned; it must end by switching to "
       "another context");
}

// The personality routine of a fiber's outermost frame. Beyond it, glibc would
// jump into the thread's own stack, past all the frames that are suspended
// there.
extern "C" _Unwind_Reason_Code weft_outermost(int, _Unwind_Action actions,
                                              _Unwind_Exception_Class,
                                              _Unwind_Exception*,
                                              _Unwind_Context*) {
  if ((actions & _UA_FORCE_UNWIND) != 0)
    fail("a thread was cancelled, or called pthread_exit, while on a fiber");
  return _URC_CONTINUE_UNWIND;
}

} // namespace weft::detail
