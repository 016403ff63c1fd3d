//===- Refusal.cpp - Why a fiber is not elided ----------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Transforms/Elision/Refusal.h"
#include "Remarks.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/Support/FormatVariadic.h"
#include "llvm/Support/Path.h"

using namespace llvm;
using namespace weft;

char Refusal::ID = 0;

Refusal::Refusal(const Twine &Reason, const Instruction *Culprit,
                 bool LeavesFunction)
    : Reason(Reason.str()), LeavesFunction(LeavesFunction) {
  if (!Culprit || !wantsRemarks(Culprit->getContext()))
    return;
  // A library's function may have lost its last user.
  SmallVector<RemarkSite, 1> Sites = RemarkSite::at(*Culprit).inUserCode();
  if (const DILocation *Line = Sites.empty() ? nullptr : Sites.front().Location)
    this->Reason +=
        formatv(" ({0}:{1})", sys::path::filename(Line->getFilename()),
                Line->getLine());
}

Error weft::refuse(const Twine &Reason, const Instruction *Culprit) {
  return make_error<Refusal>(Reason, Culprit);
}

std::string weft::describeCallee(const CallBase &Call) {
  if (const Function *Callee = Call.getCalledFunction())
    return nameOf("", *Callee).Val;
  return Call.isInlineAsm() ? "inline assembly" : "an indirect call";
}
