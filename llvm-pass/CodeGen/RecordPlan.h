//===- RecordPlan.h - Where each switch's record is filled in -------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_CODEGEN_RECORDPLAN_H
#define WEFT_LLVM_PASS_CODEGEN_RECORDPLAN_H

#include "SwitchABI.h"

namespace weft {

/// Switches that use one record. The exception test and all of the record but
/// the resume address are the same for them, and are dealt with once.
struct RecordPlan {
  llvm::SmallVector<BareSwitchCall, 2> Switches;
  /// Where that happens, or null for "at each switch".
  llvm::Instruction *FillBefore = nullptr;
  /// Whether that is some block above them all, and not a loop's preheader.
  bool IsJoined = false;
};

/// Groups \p Switches, which are all in \p F, and merges the records of each
/// group that is filled early. May add loop preheaders. Without \p Optimise,
/// nothing is filled early.
llvm::SmallVector<RecordPlan, 4>
planRecords(llvm::Function &F, llvm::ArrayRef<BareSwitchCall> Switches,
            bool Optimise);

} // namespace weft

#endif // WEFT_LLVM_PASS_CODEGEN_RECORDPLAN_H
