//===- Markers.h - Stand-ins for the parts of an in-place switch ----------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// A plugin can add neither intrinsics nor pseudo-instructions, so the
/// parts of a switch travel through the code generator as calls of functions
/// that do not exist. N pairs them up within one function.
///
///   weft.anchor.0(record)            stores the stack, frame and base pointer
///   weft.prepare.N(record)           stores the address at which N resumes
///   weft.jump.N(from, data, target)  leaves, and comes back with {from, data}
///
/// As a call, the jump gets the stack alignment, the memory ordering and the
/// treatment of x87, vector and mask registers that a switch needs.
///
//===----------------------------------------------------------------------===//

#ifndef WEFT_LLVM_PASS_CODEGEN_MARKERS_H
#define WEFT_LLVM_PASS_CODEGEN_MARKERS_H

#include "llvm/ADT/ArrayRef.h"
#include "llvm/ADT/DenseMap.h"
#include "llvm/ADT/SmallVector.h"
#include <cstdint>

namespace llvm {
class CallInst;
class IRBuilderBase;
class MachineFunction;
class MachineInstr;
class Type;
class Value;
} // namespace llvm

namespace weft {

enum class Marker : uint8_t { Anchor, Prepare, Jump };

llvm::CallInst *createMarker(llvm::IRBuilderBase &B, Marker Kind, unsigned Site,
                             llvm::Type *Result,
                             llvm::ArrayRef<llvm::Value *> Args);

struct MarkerCall {
  llvm::MachineInstr *Call;
  unsigned Site;
};

struct MarkerCalls {
  llvm::SmallVector<MarkerCall, 4> Anchors, Prepares, Jumps;
};

/// Takes constant time in a function that has no markers.
MarkerCalls findMarkers(llvm::MachineFunction &MF);

/// The frame index of each site's record, for those that have one.
llvm::DenseMap<unsigned, int> findRecords(const llvm::MachineFunction &MF);

} // namespace weft

#endif // WEFT_LLVM_PASS_CODEGEN_MARKERS_H
