//===- Identity.h - What tells weft-clang from weft-clang++ ---------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// They are two programs rather than two names of one, so that a link to either
/// may have any name, such as cc or c++.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_CLANG_BUILTINS_DRIVER_IDENTITY_H
#define WEFT_CLANG_BUILTINS_DRIVER_IDENTITY_H

namespace weft {

extern const char *const ToolName;
/// The option that makes Clang act as clang or as clang++.
extern const char *const DriverMode;

} // namespace weft

#endif // WEFT_CLANG_BUILTINS_DRIVER_IDENTITY_H
