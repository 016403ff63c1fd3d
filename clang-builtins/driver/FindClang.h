//===- FindClang.h - The Clang that the plugins fit -----------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_CLANG_BUILTINS_DRIVER_FINDCLANG_H
#define WEFT_CLANG_BUILTINS_DRIVER_FINDCLANG_H

#include "llvm/Support/Error.h"
#include <string>

namespace weft {

/// The path of a clang++ of the version that the plugins were built for. Any
/// other would fail to load them, with an undefined symbol as its only message.
llvm::Expected<std::string> findClang();

} // namespace weft

#endif // WEFT_CLANG_BUILTINS_DRIVER_FINDCLANG_H
