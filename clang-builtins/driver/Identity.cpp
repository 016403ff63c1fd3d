//===- Identity.cpp - Compiled once for each of the two drivers -----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Identity.h"

const char *const weft::ToolName = WEFT_TOOL_NAME;
const char *const weft::DriverMode = "--driver-mode=" WEFT_DRIVER_MODE;
