//===- NoEscapes.cpp - A deliberately wrong escape analysis ---------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// The linker puts this in the place of PointerFlow::escapeOf(), in a second
/// copy of the pass plugin.
///
//===----------------------------------------------------------------------===//

#include "Analysis/PointerFlow.h"

weft::PointerFlow::Escape neverEscapes() __asm__("__wrap_" ESCAPE_OF);
weft::PointerFlow::Escape neverEscapes() { return {}; }
